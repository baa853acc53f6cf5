"""The text of a take, which has a syntax of its own. `docs/take.md` describes it."""
