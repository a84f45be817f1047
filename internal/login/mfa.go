package login

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"
)

const (
	// A push token can hold the reply while its owner finds the phone.
	mfaTimeout  = 20 * time.Second
	maxMFAReply = 1 << 20
	// codeUnknownUser is the MFA server's error code for a user whom it does not know.
	codeUnknownUser = 904
)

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
	return &MFA{parsed.JoinPath("validate/check").String(), &http.Client{
		Timeout: mfaTimeout,
		// A redirect would carry the password to a server that nobody named.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}, nil
}

// Check returns nil and nil only if the server clearly accepts. Any error but errRejected is an outage.
func (m *MFA) Check(ctx context.Context, user, realm, pass, transactionID string) (*Challenge, error) {
	form := url.Values{"user": {user}, "realm": {realm}, "pass": {pass}}
	if transactionID != "" {
		form.Set("transaction_id", transactionID)
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, m.endpoint, strings.NewReader(form.Encode()))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := m.client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxMFAReply))
	if err != nil {
		return nil, err
	}
	return readVerdict(response.StatusCode, body)
}

func readVerdict(status int, body []byte) (*Challenge, error) {
	var reply struct {
		Result struct {
			Status bool  `json:"status"`
			Value  *bool `json:"value"`
			Error  struct {
				Code int `json:"code"`
			} `json:"error"`
		} `json:"result"`
		Detail *Challenge `json:"detail"`
	}
	readable := json.Unmarshal(body, &reply) == nil
	switch {
	case readable && status == http.StatusBadRequest && reply.Result.Error.Code == codeUnknownUser:
		return nil, errRejected
	case !readable || status != http.StatusOK || !reply.Result.Status || reply.Result.Value == nil:
		return nil, fmt.Errorf("its answer, with HTTP status %d, is no verdict", status)
	case *reply.Result.Value:
		return nil, nil
	case reply.Detail != nil && reply.Detail.TransactionID != "":
		return reply.Detail, nil
	}
	return nil, errRejected
}
