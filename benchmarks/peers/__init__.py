"""The same models in other tools, written as their practised users would."""
