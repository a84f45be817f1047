package login

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/edumfa"
	"github.com/realmkeep/realmkeep/internal/fault"
)

const (
	// A push token can hold the reply while its owner finds the phone.
	mfaTimeout  = 20 * time.Second
	maxMFAReply = 1 << 20
)

// refusalCodes are the errors with which the MFA server says no, by their code. Any other is an outage.
var refusalCodes = map[int]string{
	904:  "it does not know the user",
	1007: "the token is revoked or locked",
	401:  "a policy of its own denies access",
	303:  "a policy of its own refuses",
}

// errRejected says that the MFA server said no.
var errRejected = errors.New("the MFA server rejected the login")

// Challenge asks the user for a second step.
type Challenge struct {
	TransactionID string          `json:"transaction_id"`
	Message       string          `json:"message"`
	Challenges    json.RawMessage `json:"multi_challenge,omitempty"`
}

// MFA asks an eduMFA or privacyIDEA server.
type MFA struct {
	endpoint string
	client   *http.Client
}

// NewMFA checks the server's base URL.
func NewMFA(base string) (*MFA, error) {
	parsed, err := url.Parse(base)
	if err != nil || parsed.Host == "" || parsed.Scheme != "http" && parsed.Scheme != "https" {
		return nil, errors.New("it must be a URL such as https://mfa.example.org")
	}
	return mfaAt(parsed, http.DefaultTransport), nil
}

func mfaAt(base *url.URL, transport http.RoundTripper) *MFA {
	return &MFA{base.JoinPath("validate/check").String(), &http.Client{
		Transport: transport,
		Timeout:   mfaTimeout,
		// A redirect would carry the password to a server that nobody named.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// mfaServer returns the linked one, or that of --mfa-url, or nil.
func (s *Service) mfaServer() *MFA {
	if link := s.node.Snapshots.Link(); link != nil {
		return mfaAt(link.Client.URL, edumfa.Transport)
	}
	return s.options.MFA
}

// MFAQuestion is a login for the MFA server to check. Its policies read the resolver and the client.
type MFAQuestion struct {
	User, Realm, Resolver string
	Client                netip.Addr
	Pass, TransactionID   string
}

func (q MFAQuestion) form() url.Values {
	form := url.Values{"user": {q.User}, "realm": {q.Realm}, "resolver": {q.Resolver}, "pass": {q.Pass}}
	if q.Client.IsValid() {
		form.Set("client", q.Client.String())
	}
	if q.TransactionID != "" {
		form.Set("transaction_id", q.TransactionID)
	}
	return form
}

// Verdict is the MFA server's yes, unless it has a Challenge.
type Verdict struct {
	Challenge *Challenge
	// Serial is that of the token. It is empty if a policy of the server has let the user pass without one.
	Serial string
}

func mfaIsAway(cause error) error {
	return fault.Unavailable.New("the MFA server is unavailable; try again later").Because(cause)
}

// Check returns errRejected for a no. Any other error is an outage.
func (m *MFA) Check(ctx context.Context, question MFAQuestion) (Verdict, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, m.endpoint, strings.NewReader(question.form().Encode()))
	if err != nil {
		return Verdict{}, err
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := m.client.Do(request)
	if err != nil {
		return Verdict{}, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxMFAReply))
	if err != nil {
		return Verdict{}, err
	}
	return readVerdict(response.StatusCode, body)
}

func readVerdict(status int, body []byte) (Verdict, error) {
	var reply struct {
		Result struct {
			Status bool  `json:"status"`
			Value  *bool `json:"value"`
			Error  struct {
				Code int `json:"code"`
			} `json:"error"`
		} `json:"result"`
		Detail struct {
			Challenge
			Serial string `json:"serial"`
		} `json:"detail"`
	}
	readable := json.Unmarshal(body, &reply) == nil
	refusal := refusalCodes[reply.Result.Error.Code]
	switch {
	case readable && refusal != "" && (status == http.StatusBadRequest || status == http.StatusForbidden):
		return Verdict{}, fmt.Errorf("%w: %s", errRejected, refusal)
	case !readable || status != http.StatusOK || !reply.Result.Status || reply.Result.Value == nil:
		return Verdict{}, fmt.Errorf("its answer, with HTTP status %d, is no verdict", status)
	case *reply.Result.Value:
		return Verdict{Serial: reply.Detail.Serial}, nil
	case reply.Detail.TransactionID != "":
		return Verdict{Challenge: &reply.Detail.Challenge}, nil
	}
	return Verdict{}, errRejected
}

// HasMFAURL reports whether an MFA server checks second factors even without a link.
func (s *Service) HasMFAURL() bool { return s.options.MFA != nil }
