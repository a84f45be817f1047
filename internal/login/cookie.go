package login

const cookieLabel = "console cookie"

// SealToken wraps a token for a cookie, in a form that the API does not take.
func (s *Service) SealToken(token string) string {
	return s.options.Ring.Seal(cookieLabel, []byte(token))
}

// OpenToken undoes SealToken. It returns "" for anything else.
func (s *Service) OpenToken(sealed string) string {
	token, _ := s.options.Ring.Open(cookieLabel, sealed)
	return string(token)
}
