"""From a state to its stress and rates, or through one implicit increment."""
