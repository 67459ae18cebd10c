"""From curves and censuses to regions, and how far each can be trusted."""
