"""How units fail, are maintained, and make up a subsystem."""
