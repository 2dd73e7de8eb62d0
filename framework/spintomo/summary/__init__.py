"""Everything that a job concludes, ready to be printed or stored: from a file of shots, a study, or layouts."""
