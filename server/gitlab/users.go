package gitlab

import (
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

// user has null for what is not known.
type user struct {
	ID            int64      `json:"id"`
	Username      string     `json:"username"`
	Email         *string    `json:"email"`
	Name          string     `json:"name"`
	State         string     `json:"state"`
	CreatedAt     time.Time  `json:"created_at"`
	Bio           *string    `json:"bio"`
	Skype         *string    `json:"skype"`
	LinkedIn      *string    `json:"linkedin"`
	Twitter       *string    `json:"twitter"`
	WebsiteURL    *string    `json:"website_url"`
	ExternUID     *string    `json:"extern_uid"`
	Provider      *string    `json:"provider"`
	Identities    []identity `json:"identities"`
	ThemeID       *int       `json:"theme_id"`
	ColorSchemeID *int       `json:"color_scheme_id"`
	ProjectsLimit *int       `json:"projects_limit"`
}

type identity struct {
	Provider  string `json:"provider"`
	ExternUID string `json:"extern_uid"`
}

type currentUser struct {
	user
	PrivateToken string `json:"private_token"`
	IsAdmin      bool   `json:"is_admin"`
	// These are rights in GitLab, of which this service knows nothing.
	CanCreateGroup   *bool `json:"can_create_group"`
	CanCreateTeam    *bool `json:"can_create_team"`
	CanCreateProject *bool `json:"can_create_project"`
}

func userOf(p users.Person) user {
	value := func(key string) *string {
		if p.Value(key) == "" {
			return nil
		}
		return new(p.Value(key))
	}
	number := func(key string) *int {
		if n, err := strconv.Atoi(p.Value(key)); err == nil {
			return &n
		}
		return nil
	}
	u := user{
		ID: p.Number, Username: p.Name, Email: value("email"), Name: p.DisplayName(), State: "active", CreatedAt: p.Made.Truncate(time.Second),
		Bio: value("bio"), Skype: value("skype"), LinkedIn: value("linkedin"), Twitter: value("twitter"), WebsiteURL: value("website_url"),
		ExternUID: value("extern_uid"), Provider: value("provider"), Identities: []identity{},
		ThemeID: number("theme_id"), ColorSchemeID: number("color_scheme_id"), ProjectsLimit: number("projects_limit"),
	}
	if !p.IsActive() {
		u.State = "blocked"
	}
	if u.ExternUID != nil {
		u.Identities = []identity{{p.Value("provider"), *u.ExternUID}}
	}
	return u
}

func getCurrentUser(c *edge.Call) error {
	person, err := c.Users.Me(c.Ctx)
	return c.Reply(err, http.StatusOK, currentUser{user: userOf(person), PrivateToken: token(c.R, c.Params), IsAdmin: c.Caller.IsAdmin()})
}

func getUser(c *edge.Call) error {
	ref, err := refer(c)
	if err != nil {
		return err
	}
	person, err := c.Users.Get(c.Ctx, ref)
	return c.Reply(err, http.StatusOK, userOf(person))
}

// unknownFields are GitLab's for which there is no place here.
var unknownFields = []string{
	"external", "private_profile", "auditor", "group_id_for_saml", "shared_runners_minutes_limit", "extra_shared_runners_minutes_limit",
	"public_email", "commit_email", "job_title", "location", "organization", "note", "pronouns", "discord", "github",
}

func readEdit(c *edge.Call) users.Edit {
	edit := users.Edit{Name: strings.TrimSpace(c.Text("username")), Password: c.Text("password"), Values: map[string]string{}, UniqueEmail: true}
	for _, key := range users.ProfileKeys() {
		if name := strings.Replace(key, "displayname", "name", 1); c.Has(name) {
			edit.Values[key] = c.Text(name)
		}
	}
	// Only what is so already can be sent.
	if isAdmin := c.Users.AreAdministrators(c.Realm); c.Bool("admin", isAdmin) != isAdmin {
		c.Failf("admin cannot be set; administrators are the users of a superuser realm")
	}
	refuseSet(c, unknownFields, "is not supported, and would be lost")
	return edit
}

func createUser(c *edge.Call) error {
	edit := readEdit(c)
	for _, name := range []string{"email", "username", "name"} {
		c.Required(name)
	}
	// Either asks for a user who cannot log in until somebody sets a password.
	edit.Invite = c.Bool("reset_password", false)
	if !edit.Invite && !c.Bool("force_random_password", false) {
		c.Required("password")
	}
	if err := c.CheckAdminAndParams(); err != nil {
		return err
	}
	person, err := c.CreatePerson(edit)
	return c.Reply(err, http.StatusCreated, userOf(person))
}

func updateUser(c *edge.Call) error {
	edit := readEdit(c)
	if c.Has("email") && strings.TrimSpace(c.Text("email")) == "" {
		c.Failf("email cannot be empty; leave it out to keep it")
	}
	if err := c.CheckAdminAndParams(); err != nil {
		return err
	}
	ref, err := refer(c)
	if err != nil {
		return err
	}
	person, err := c.UpdatePerson(ref, edit)
	return c.Reply(err, http.StatusOK, userOf(person))
}

// switchUser serves /block and /unblock.
func switchUser(enabled bool) func(*edge.Call) error {
	return func(c *edge.Call) error {
		if err := c.CheckAdminAndParams(); err != nil {
			return err
		}
		ref, err := refer(c)
		if err == nil {
			_, err = c.Users.Switch(c.Ctx, ref, *users.SwitchTo(enabled))
		}
		return c.Reply(err, http.StatusCreated, true)
	}
}

func (v version) deleteUser(c *edge.Call) error {
	ref, err := refer(c)
	if err != nil {
		return err
	}
	if v == 4 {
		return c.Reply(c.Users.Delete(c.Ctx, ref), http.StatusNoContent, nil)
	}
	var shown any // Nothing for a user who was absent, or whom the caller may delete and not see.
	if person, err := c.Users.Get(c.Ctx, ref); err == nil {
		shown = userOf(person)
	}
	if err := c.Users.Delete(c.Ctx, ref); err != nil && !access.IsAbsent(err) {
		return err
	}
	return c.Reply(nil, http.StatusOK, shown)
}
