const MIB = 1024 * 1024;

/** About how much a block holds before compression. */
export const BLOCK_BYTES = MIB;

/** A ranged read of this many bytes always holds a segment's whole header. */
export const SEGMENT_HEADER_BYTES = 8192;

/** A snapshot's header names every topic that it has offsets for. */
export const MAX_SNAPSHOT_HEADER_BYTES = 64 * MIB;

/** A block once decompressed, and so also one record. */
export const MAX_BLOCK_BYTES = 512 * MIB;

/** A block as stored: data that does not compress grows a little. */
export const MAX_PACKED_BYTES = MAX_BLOCK_BYTES + 8 * MIB;

export const MAX_BLOCK_RECORDS = 2 ** 26;

export const MAX_RECORD_HEADERS = 2 ** 20;
