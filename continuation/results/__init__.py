"""The classes that users get back. Each wraps one of the engine's `records`.

Their methods that plot, save or export import the packages above them only when they are called.
"""
