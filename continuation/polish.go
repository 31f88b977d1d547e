package continuation

func (s *solver) polish() (Status, error) { return s.finish(Newton) }
