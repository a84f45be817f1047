package login

// Seal wraps a value for the console's cookie of some purpose. The API does not take a token in this form.
func (s *Service) Seal(purpose, value string) string {
	return s.options.Ring.Seal("console "+purpose, []byte(value))
}

// Open undoes Seal. It returns "" for anything else.
func (s *Service) Open(purpose, sealed string) string {
	value, _ := s.options.Ring.Open("console "+purpose, sealed)
	return string(value)
}
