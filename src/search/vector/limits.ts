// The bounds on a VECTOR field and on the queries of one.

/** Eight times the widest embeddings in common use. */
export const MAX_DIMENSIONS = 32_768;
/** M: links that a vector has on each upper layer of the graph. It has twice as many on the lowest. */
export const MAX_LINKS = 512;
export const MAX_EF_CONSTRUCTION = 4096;
/** Vectors in one field of one document, which one write must index. */
export const MAX_VECTORS_PER_DOCUMENT = 4096;
