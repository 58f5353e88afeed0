"""From outcomes to an estimate of an observable, and to a finite-sample bound on it."""
