"""The temperature that is solved for. Heat flows one way, so it has steps of its own, ahead of the body's."""
