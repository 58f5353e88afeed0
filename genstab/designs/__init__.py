"""The protocol that every kind of witness follows, and the kinds."""
