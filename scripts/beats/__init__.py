"""Training and scoring the beat tracker."""
