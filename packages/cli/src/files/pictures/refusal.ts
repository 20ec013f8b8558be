import { errorCode, FirstlightError } from '@firstlight/core';
import { diagnosisOf, MAX_FRAME_PIXELS } from '@firstlight/core/host';

export interface Size {
  readonly width: number;
  readonly height: number;
}

const REASONS = new Map([
  ['ENOENT', 'there is no such file'],
  ['EACCES', 'permission is denied'],
]);

export function badPicture(name: string, why: string, remedy?: string): FirstlightError {
  return new FirstlightError('bad-picture', `${name} ${why}`, { remedy });
}

export function unreadable(file: string, cause: unknown, remedy?: string): FirstlightError {
  const reason = REASONS.get(errorCode(cause) ?? '') ?? diagnosisOf(cause).message;
  return new FirstlightError('unreadable-file', `${file} cannot be read: ${reason}`, { cause, remedy });
}

export function checkSize(name: string, { width, height }: Size): void {
  if (width * height <= MAX_FRAME_PIXELS) return;
  throw badPicture(
    name,
    `has ${width}x${height} pixels, and the limit is ${MAX_FRAME_PIXELS}`,
    'Scale it down.',
  );
}
