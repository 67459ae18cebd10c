"""From single curves to whole diagrams: seeds, switching, de-duplication and regions."""
