import type { SourceLocation } from '../errors.js';
import { readRegularFile } from '../files/regular-file.js';
import { decodeText } from '../text.js';
import { scan, type Piece } from './scan.js';
import type { FoundFile } from './search-path.js';

interface Entry {
  readonly version: string;
  readonly pieces: readonly Piece[];
  readonly bytes: number;
}

const CAPACITY_BYTES = 16 * 1024 * 1024;
const PIECE_OVERHEAD_BYTES = 100;
/** File times are coarse, so a file this young could change again without its times changing. */
const SETTLED_AFTER_MS = 2000;

/** In order of last use. */
const entries = new Map<string, Entry>();
let cachedBytes = 0;

function evict(path: string): void {
  cachedBytes -= entries.get(path)?.bytes ?? 0;
  entries.delete(path);
}

/** The pieces of an included file. Boards of one family share most of theirs. */
export function scanInclude({ path, stats }: FoundFile, from: SourceLocation): readonly Piece[] {
  const version = [stats.dev, stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs].join();
  let entry = entries.get(path);
  evict(path);
  if (entry?.version !== version) {
    const pieces = scan(decodeText(readRegularFile(path, stats, from)), path);
    if (Date.now() - stats.ctimeMs < SETTLED_AFTER_MS) return pieces;
    entry = { version, pieces, bytes: stats.size + (pieces.length + 1) * PIECE_OVERHEAD_BYTES };
  }
  entries.set(path, entry);
  cachedBytes += entry.bytes;
  for (const oldest of entries.keys()) {
    if (cachedBytes <= CAPACITY_BYTES) break;
    evict(oldest);
  }
  return entry.pieces;
}
