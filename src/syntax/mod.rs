//! Text to a tree with spans. The only user of pest; knows nothing of meaning.

pub mod ast;
