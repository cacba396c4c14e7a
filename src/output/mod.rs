//! Results as files and text. Knows nothing of solving.
