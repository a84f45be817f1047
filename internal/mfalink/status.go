package mfalink

import (
	"context"
	"fmt"
	"net/http/httptrace"
	"net/netip"
	"reflect"
	"strings"
	"sync/atomic"
	"time"

	"github.com/realmkeep/realmkeep/internal/edumfa"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/text"
)

// checkEvery is how often a node compares the two configurations.
const checkEvery = time.Minute

// Check compares the configurations. It lists whatever an operator has to mend.
func Check(ctx context.Context, current *snapshot.Snapshot) (lines []string, err error) {
	link := current.Link
	if link.Phase != snapshot.Linked {
		return []string{errHalfDone.Message}, nil
	}
	want := mirrorOf(current, link.LinkSettings)
	have, err := readConfig(ctx, link, want.Config)
	if err != nil {
		return nil, err
	}
	lines = want.problems()
	for _, d := range differences(have, want.Config) {
		if d.Kind != Policy || want.unsendable[d.Name] == nil {
			lines = append(lines, d.String())
		}
	}
	problem, err := checkProxies(ctx, link.Client)
	if problem != "" {
		lines = append(lines, problem)
	}
	return lines, err
}

// checkProxies says what to do if eduMFA does not believe this host's X-Forwarded-For, or returns "".
func checkProxies(ctx context.Context, client *edumfa.Client) (problem string, err error) {
	var own atomic.Pointer[netip.Addr]
	trace := &httptrace.ClientTrace{GotConn: func(info httptrace.GotConnInfo) {
		address, _ := netip.ParseAddrPort(info.Conn.LocalAddr().String()) // It is TCP.
		own.Store(new(address.Addr().Unmap().WithZone("")))
	}}
	setting, err := client.TrustedProxies(httptrace.WithClientTrace(ctx, trace))
	if err != nil {
		return "", err
	}
	address := *own.Load()
	for _, path := range text.List(setting) {
		first, _, _ := strings.Cut(path, ">")
		if network, err := text.Network(strings.TrimSpace(first)); err == nil && network.Contains(address) {
			return "", nil
		}
	}
	return fmt.Sprintf("eduMFA's setting OverrideAuthorizationClient does not name this host, so every client would have its address; "+
		"add %s and the other nodes under Config, System", address), nil
}

// Watch checks the link each minute, and soon after a change, until the context ends.
func Watch(ctx context.Context, manager *snapshot.Manager) {
	var checked time.Time
	var version int64
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		link := manager.Link()
		if link == nil {
			continue
		}
		// A change of ours does not call for a check, unless it may have mended something.
		health := link.Health.Load()
		mayBeMended := health != nil && len(health.Differences) > 0 && version != manager.Version()
		if health == nil || mayBeMended || time.Since(checked) >= checkEvery {
			checked, version = time.Now(), manager.Version()
			refreshHealth(ctx, manager)
		}
	}
}

func refreshHealth(ctx context.Context, manager *snapshot.Manager) {
	current := manager.Acquire()
	defer current.Release()
	if current.Link == nil {
		return
	}
	var health snapshot.LinkHealth
	var err error
	if health.Differences, err = Check(ctx, current); err != nil {
		health.Problem = err.Error()
	}
	if before := current.Link.Health.Swap(&health); ctx.Err() != nil || before != nil && reflect.DeepEqual(*before, health) {
		return
	}
	switch {
	case err != nil:
		manager.Log.Error("the MFA server cannot be checked", "error", err)
	case current.Link.Phase != snapshot.Linked:
		manager.Log.Warn("realmkeep mfa link or unlink is under way, or was broken off")
	case len(health.Differences) > 0:
		manager.Log.Error("the MFA server's configuration differs; realmkeep mfa status says how", "differences", len(health.Differences))
	}
}
