import type { TraceEvent } from '@firstlight/core';

type SpiEvent = Extract<TraceEvent, { op: 'spi' }>;

/** Past any command, and far short of a frame of pixels. */
const MOST_WHOLE_WORDS = 1024;
const KEPT_WORDS = 64;

/** Cuts a long write down to its beginning. One whole frame would be megabytes of a page or a waveform. */
export function shorten(event: SpiEvent): SpiEvent & { readonly wordsLeftOut?: number } {
  if ('parts' in event || !event.write || event.write.length <= MOST_WHOLE_WORDS) return event;
  return { ...event, write: event.write.slice(0, KEPT_WORDS), wordsLeftOut: event.write.length - KEPT_WORDS };
}
