"""Everything that is concluded from one set of measured shots, ready to be printed or stored."""
