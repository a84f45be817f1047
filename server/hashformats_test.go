package server_test

import (
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/resolver"
)

func TestAResetKeepsTheFormatOrIsRefused(t *testing.T) {
	s := campus(t)
	stored := func(login string) (hash string) {
		testrig.Check(t, s.Staff.QueryRow(`SELECT pwhash FROM staff WHERE login = ?`, login).Scan(&hash))
		return hash
	}
	reset := func(login string) apitest.Reply {
		return s.Do("PUT /user/", JSON{"resolver": "staff", "user": login, "password": newPassword})
	}
	s.Staff.Run(t, `UPDATE staff SET pwhash = '{SHA512-CRYPT}' || pwhash WHERE login = 'e_il'`)
	s.Login("e_il")
	reset("e_il").Want(200, 0)
	if hash := stored("e_il"); !strings.HasPrefix(hash, "{SHA512-CRYPT}$6$") {
		t.Errorf("the new hash is %s", hash)
	}

	for _, mark := range []string{"", "!", "*", "x"} {
		s.Staff.Run(t, `UPDATE staff SET pwhash = ? WHERE login = 'dora'`, mark)
		reset("dora").Want(200, 0)
	}
	s.Staff.Run(t, `UPDATE staff SET pwhash = '$odd$1$abcdef' WHERE login = 'dora'`)
	reset("dora").Want(400, 905).Says("Password_Hash_Type")
	if hash := stored("dora"); hash != "$odd$1$abcdef" {
		t.Errorf("a refused reset left %s", hash)
	}
	s.OK("POST /resolver/staff?type=sqlresolver&Password_Hash_Type=SSHA512")
	reset("dora").Want(200, 0)
	s.Login("dora", newPassword)
}

func TestPasswdLinesOfOtherShapes(t *testing.T) {
	s := campus(t)
	hash := strings.Split(testrig.Fixture(t, "people.passwd"), ":")[1]
	lines := "des:ab01FAX.bQRSU:1:1:D::\nfive:" + hash + ":2:1:F\ntext:" + hash + ":u-17:1:T::\n"
	settings := resolver.Settings{"filename": testrig.WriteFile(t, t.TempDir(), "passwd", lines)}
	s.AddRealm("old", "old", "passwdresolver", settings)
	s.Login("five@old", "anna-Secret-2026")
	s.Login("text@old", "anna-Secret-2026")
	s.OK("POST /resolver/test?type=passwdresolver", settings).Says("a DES hash", "des")
}
