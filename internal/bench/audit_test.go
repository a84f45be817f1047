package bench

import (
	"fmt"
	"testing"
	"time"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
)

// fillAudit has a row every 15 seconds up to now. Its arguments are the date of the row i, and the number of rows.
const fillAudit = `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < %[2]d)
	INSERT INTO audit (date, action, success, user_name, realm, resolver, administrator, client, info, policies, node, duration, user_id)
	SELECT %[1]s, 'POST /auth', CASE WHEN i %% 20 = 0 THEN 0 ELSE 1 END, 'user' || i %% 20000,
		CASE WHEN i %% 9973 = 0 THEN 'tiny' WHEN i %% 3 = 0 THEN 'guests' ELSE 'campus' END, 'people',
		CASE WHEN i %% 10 = 1 THEN 'clerk' || i %% 29 ELSE '' END, '10.1.0.1', '', 'self-service', 'node1', 0.05, 'id' || i %% 20000 FROM n`

// BenchmarkAuditLog reports the slowest of some pages, each the median of several requests.
func BenchmarkAuditLog(b *testing.B) {
	const rows = 2_000_000
	program := build(b)
	for _, kind := range databases {
		b.Run(kind, func(b *testing.B) {
			db := newDatabase(b, kind)
			s := startService(b, program, db.flags...)
			admin := s.Login("admin", apitest.AdminPassword)
			setUpClerks(admin)
			s.Stop()
			date := fmt.Sprintf(`strftime('%%Y-%%m-%%dT%%H:%%M:%%S.000000Z', 'now', ((i - %d) * 15) || ' seconds')`, rows)
			if kind == postgres {
				date = fmt.Sprintf(`to_char(now() AT TIME ZONE 'UTC' - (%d - i) * interval '15 s', 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"')`, rows)
			}
			direct := db.open(b)
			testrig.Must(direct.Exec(`DELETE FROM audit; ` + fmt.Sprintf(fillAudit, date, rows)))(b)
			if kind == postgres {
				testrig.Must(direct.Exec(`VACUUM ANALYZE audit`))(b) // As autovacuum would have by now.
			}
			s.Restart()
			testrig.Eventually(b, "the log is counted", func() bool {
				var counted int
				return direct.QueryRow(`SELECT COALESCE(SUM(total), 0) FROM audit_blocks`).Scan(&counted) == nil && counted > rows-20_000
			})
			day := time.Now().AddDate(0, 0, -200).Format(time.DateOnly)
			queries := []string{
				"", "page=100000", "user=user77", "administrator=clerk7", "success=0", "success=1", "timelimit=1h", "timelimit=300d", "date=" + day + "*",
				"user=user77&timelimit=300d&success=1", "administrator=clerk7&success=0", "administrator=nobody", "success=1&timelimit=30d&sortorder=asc",
			}
			report(b, slowestPage(b, admin, queries), "ms-for-root", slowestPage(b, s.Login("campus@helpdesk", userPassword), queries), "ms-for-a-large-realm",
				slowestPage(b, s.Login("tiny@helpdesk", userPassword), queries), "ms-for-a-small-realm")
		})
	}
}

// setUpClerks gives each of two realms an administrator of its name.
func setUpClerks(admin apitest.Client) {
	admin.CloseAdminScope()
	admin.AddRealm("helpdesk", "desk", "localresolver", nil)
	for _, name := range []string{"campus", "tiny"} {
		admin.AddRealm(name, name, "localresolver", nil)
		admin.OK("POST /user/", apitest.JSON{"resolver": "desk", "user": name, "password": userPassword})
		admin.Policy(name, "admin", "auditlog", "adminuser", name, "realm", name)
	}
}

func slowestPage(b *testing.B, client apitest.Client, queries []string) (milliseconds float64) {
	for _, query := range queries {
		took := medianTime(func() { client.OK("GET /audit/?page_size=50&" + query) })
		if took > 50 {
			b.Logf("%.0f ms: %s", took, query)
		}
		milliseconds = max(milliseconds, took)
	}
	return milliseconds
}

// medianTime is in milliseconds.
func medianTime(work func()) float64 {
	var took []float64
	for range *turns {
		start := time.Now()
		work()
		took = append(took, time.Since(start).Seconds()*1000)
	}
	return percentile(took, 50)
}
