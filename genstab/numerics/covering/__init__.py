"""Few settings that between them measure every term of an observable."""
