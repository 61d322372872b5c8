"""From probabilities to answers: commands, decisions on request and choices. All of it is pure logic."""
