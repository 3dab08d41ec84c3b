"""The runs that predict each measurement for a trial."""
