import { readFile, stat } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { FirstlightError, type Frame } from '@firstlight/core';
import { diagnosisOf } from '@firstlight/core/host';
import { PNG_OPENING } from './png.js';
import { badPicture, checkSize, type Size, unreadable } from './refusal.js';

/** What is used of sharp. Its own types are out of reach, since the command does not depend on it. */
interface Pipeline {
  metadata(): Promise<Size>;
  rotate(): Pipeline;
  resize(options: Size & { fit: 'inside'; withoutEnlargement: true }): Pipeline;
  toColourspace(name: 'srgb'): Pipeline;
  ensureAlpha(): Pipeline;
  raw(): Pipeline;
  toBuffer(options: { resolveWithObject: true }): Promise<{ data: Buffer; info: Size }>;
}

type Sharp = (bytes: Buffer, options: { limitInputPixels: false }) => Pipeline;

const LIBRARY = 'sharp';
const MAX_FILE_BYTES = 128 * 1024 * 1024;
/** A larger image is shrunk as it is decoded, which spares a small board the memory of a whole photograph. */
const KEPT_SIZE: Size = { width: 2048, height: 2048 };
const SIGNATURES = { PNG: PNG_OPENING, JPEG: '\xff\xd8\xff' };

const firstLine = (error: unknown): string => diagnosisOf(error).message.trim().split('\n')[0] ?? '';

function loadLibrary(packageFolders: readonly string[]): Sharp {
  const where = 'In the folder where firstlight is installed';
  for (const origin of [...packageFolders.map((folder) => join(folder, 'package.json')), import.meta.url]) {
    const require = createRequire(origin);
    let entry: string;
    try {
      entry = require.resolve(LIBRARY);
    } catch {
      continue;
    }
    try {
      return require(entry) as Sharp;
    } catch (cause) {
      throw new FirstlightError(
        'no-image-library',
        `the image library ${LIBRARY} is installed but does not load`,
        {
          seen: firstLine(cause),
          remedy: `${where}: npm install --include=optional ${LIBRARY}. Raw frames (--show -) need no library.`,
          cause,
        },
      );
    }
  }
  throw new FirstlightError(
    'no-image-library',
    `PNG and JPEG need the library ${LIBRARY}, which is not installed`,
    {
      remedy: `It comes with @firstlight/panel-mipi-dbi. ${where}: npm install ${LIBRARY}`,
    },
  );
}

async function readBytes(file: string): Promise<Buffer> {
  const fail = (cause: unknown): never => {
    throw unreadable(file, cause);
  };
  const stats = await stat(file).catch(fail);
  if (!stats.isFile())
    throw badPicture(
      file,
      'is neither a plain file nor a framebuffer',
      'For raw frames from a pipe: up --show -',
    );
  if (stats.size > MAX_FILE_BYTES)
    throw new FirstlightError(
      'file-too-large',
      `${file} is larger than the limit of ${MAX_FILE_BYTES >> 20} MiB`,
    );
  return readFile(file).catch(fail);
}

/** A PNG or a JPEG, upright and in sRGB. The library is looked for from `packageFolders`, and then from the command. */
export async function readImage(file: string, packageFolders: readonly string[]): Promise<Frame> {
  const bytes = await readBytes(file);
  const opening = bytes.toString('latin1', 0, SIGNATURES.PNG.length);
  const [kind] = Object.entries(SIGNATURES).find(([, signature]) => opening.startsWith(signature)) ?? [];
  if (kind === undefined)
    throw badPicture(
      file,
      bytes.length === 0 ? 'is empty' : 'is neither a PNG nor a JPEG',
      'Convert it to one.',
    );
  const damaged = (cause: unknown): never => {
    throw badPicture(file, `is a damaged ${kind}: ${firstLine(cause)}`, 'Copy it, or save it, again.');
  };
  const image = loadLibrary(packageFolders)(bytes, { limitInputPixels: false });
  checkSize(file, await image.metadata().catch(damaged));
  const { data, info } = await image
    .rotate()
    .resize({ ...KEPT_SIZE, fit: 'inside', withoutEnlargement: true })
    .toColourspace('srgb')
    .ensureAlpha()
    .raw()
    .toBuffer({ resolveWithObject: true })
    .catch(damaged);
  return { width: info.width, height: info.height, data };
}
