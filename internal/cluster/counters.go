package cluster

import (
	"context"
	"crypto/rand"
	"strconv"
	"time"

	"github.com/redis/go-redis/v9"
)

// attemptLifetime frees the tries of a node that died while it checked a password.
const attemptLifetime = time.Minute

// The keys are two sorted sets, of wrong passwords and of attempts under way, scored in milliseconds.
var (
	// reserveScript returns 0 for a try, -1 while all that are left are under way, or else the pause.
	reserveScript = redis.NewScript(`
		local id, now, limit, window, lifetime = ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3]), tonumber(ARGV[4]), tonumber(ARGV[5])
		redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', now - window)
		redis.call('ZREMRANGEBYSCORE', KEYS[2], '-inf', now - lifetime)
		local wrong = redis.call('ZCARD', KEYS[1])
		if wrong >= limit then
			return redis.call('ZRANGE', KEYS[1], wrong - limit, wrong - limit, 'WITHSCORES')[2] + window - now
		end
		if wrong + redis.call('ZCARD', KEYS[2]) >= limit then
			return -1
		end
		redis.call('ZADD', KEYS[2], now, id)
		redis.call('PEXPIRE', KEYS[2], lifetime)
		return 0`)

	endScript = redis.NewScript(`
		redis.call('ZREM', KEYS[2], ARGV[1])
		if ARGV[3] == '1' then
			redis.call('ZADD', KEYS[1], ARGV[2], ARGV[1])
			redis.call('PEXPIRE', KEYS[1], ARGV[4])
		end
		return 0`)
)

// counterKeys has braces, so that a Redis Cluster keeps both on one node.
func counterKeys(key string) []string {
	return []string{"realmkeep:wrong:{" + key + "}", "realmkeep:trying:{" + key + "}"}
}

// tryCounter does what a wrong password does, to a counter that lasts a millisecond.
func (r *Redis) tryCounter(ctx context.Context) error {
	keys, now := counterKeys("probe "+rand.Text()), time.Now().UnixMilli()
	if err := reserveScript.Run(ctx, r.client(), keys, "probe", now, 1, 1, 1).Err(); err != nil {
		return err
	}
	return endScript.Run(ctx, r.client(), keys, "probe", now, true, 1).Err()
}

// Reserve implements login.SharedCounters.
func (r *Redis) Reserve(ctx context.Context, key, attempt string, limit int, window time.Duration) (granted bool, pause time.Duration) {
	answer := make(chan int64, 1)
	answered := r.try(ctx, func(ctx context.Context) error {
		verdict, err := reserveScript.Run(ctx, r.client(), counterKeys(key),
			attempt, time.Now().UnixMilli(), limit, window.Milliseconds(), attemptLifetime.Milliseconds()).Int64()
		answer <- verdict
		return err
	})
	if !answered {
		return true, 0
	}
	verdict := <-answer
	return verdict == 0, time.Duration(max(verdict, 0)) * time.Millisecond
}

// End implements login.SharedCounters.
func (r *Redis) End(key, attempt string, wrong bool, window time.Duration) {
	r.try(context.Background(), func(ctx context.Context) error {
		return endScript.Run(ctx, r.client(), counterKeys(key), attempt, time.Now().UnixMilli(), wrong, window.Milliseconds()).Err()
	})
}

// Lift implements login.SharedCounters.
func (r *Redis) Lift(key string, upTo time.Time) {
	r.try(context.Background(), func(ctx context.Context) error {
		return r.client().ZRemRangeByScore(ctx, counterKeys(key)[0], "-inf", strconv.FormatInt(upTo.UnixMilli(), 10)).Err()
	})
}
