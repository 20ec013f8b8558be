// An image has no header by which to know it, but what people give in its place by mistake has.

export interface WrongImage {
  /** Such as "a gzip archive". */
  readonly what: string;
  readonly remedy: string;
}

const UNPACK = 'Unpack it, and give the raw image that is inside.';
const GET_THE_IMAGE = "Give the vendor's raw image for this chip.";
const DOWNLOAD = 'Download the file itself: a web page offers it under a link such as "raw" or "plain".';

function convertFrom(format: string): string {
  return `Convert it with "objcopy -I ${format} -O binary --gap-fill 0xff FILE image.bin".`;
}

/** By the bytes that they begin with, in hexadecimal. */
const BINARY_FORMATS: readonly (readonly [RegExp, string, string])[] = [
  [/^1f8b08/, 'a gzip archive', UNPACK],
  [/^fd377a585a00/, 'an xz archive', UNPACK],
  [/^504b(0304|0506|0708)/, 'a zip archive', UNPACK],
  [/^425a683[1-9](314159|177245)/, 'a bzip2 archive', UNPACK],
  [/^28b52ffd/, 'a zstd archive', UNPACK],
  [/^(04224d18|02214c18)/, 'an lz4 archive', UNPACK],
  [/^5d0000.{4}(f{16}|.{8}0{8})00/, 'an lzma archive', UNPACK],
  [/^4c5a495001/, 'an lzip archive', UNPACK],
  [/^894c5a4f000d0a/, 'an lzop archive', UNPACK],
  [/^1f9d90/, 'a compress archive', UNPACK],
  [/^377abcaf271c/, 'a 7z archive', UNPACK],
  [/^526172211a07/, 'a RAR archive', UNPACK],
  [/^4d53434600000000/, 'a cabinet archive', UNPACK],
  [/^.{514}7573746172/, 'a tar archive', UNPACK],
  [/^30373037303[127]/, 'a cpio archive', UNPACK],
  [/^213c617263683e0a/, 'an ar archive or Debian package', UNPACK],
  [/^edabeedb/, 'an RPM package', UNPACK],
  [/^68737173.{48}04000000/, 'a SquashFS archive', UNPACK],
  [/^d00dfeed/, 'a device tree', GET_THE_IMAGE],
  [/^7f454c46/, 'an ELF program', GET_THE_IMAGE],
  [/^4d5a(..){62,}?50450000/, 'a Windows program', GET_THE_IMAGE],
  [/^255044462d/, 'a PDF document', GET_THE_IMAGE],
  [/^d0cf11e0a1b11ae1/, 'an Office document or installer', GET_THE_IMAGE],
  [/^89504e470d0a1a0a/, 'a PNG picture', GET_THE_IMAGE],
  [/^ffd8ffe[01].{4}(4a464946|45786966)/, 'a JPEG picture', GET_THE_IMAGE],
];

const TEXT_FORMATS: readonly (readonly [RegExp, string, string])[] = [
  [/^\s*:[\da-f]{10,}(\s|$)/i, 'Intel HEX text', convertFrom('ihex')],
  [/^\s*S\d[\da-f]{8,}(\s|$)/i, 'Motorola S-record text', convertFrom('srec')],
  [
    /^version https:\/\/git-lfs\./,
    'a Git LFS pointer',
    'Fetch the file that it stands for with "git lfs pull".',
  ],
  [/^\s*(<[?!][^>]*>\s*)*<(!doctype html|html|head|body)\b/i, 'an HTML page', DOWNLOAD],
];

/** Enough for every mark above. */
const HEAD_BYTES = 1024;

function decode(image: Buffer): string {
  const mark = image.toString('hex', 0, 2);
  if (mark === 'fffe' || mark === 'feff') {
    const units = Buffer.from(image.subarray(2, image.length & ~1));
    return (mark === 'feff' ? units.swap16() : units).toString('utf16le');
  }
  return image.toString().replace(/^\ufeff/, '');
}

/** Machine code is full of control characters. What does not decode may be another code page, if it comes in lines. */
function isText(text: string): boolean {
  // eslint-disable-next-line no-control-regex
  const hasControls = /[\0-\x08\x0e-\x19\x1c-\x1f\x7f]/.test(text.replace(/\0$/, ''));
  return !hasControls && (!/[\ufffd\uffff]/.test(text) || /\n[^\ufffd\uffff]|\n$/.test(text));
}

/** Undefined if it may well be an image. An empty file is left to the driver, which knows the sizes. */
export function recogniseWrongImage(image: Buffer): WrongImage | undefined {
  const [first] = image;
  if (first === undefined) return undefined;
  if (image.every((byte) => byte === first)) {
    const byte = `0x${image.toString('hex', 0, 1)}`;
    const what = image.length === 1 ? `the single byte ${byte}` : `a single repeated byte, ${byte}`;
    return { what, remedy: `A blank flash or a failed download reads like that. ${GET_THE_IMAGE}` };
  }
  const head = image.toString('hex', 0, HEAD_BYTES);
  const text = decode(image);
  const [, what, remedy] =
    BINARY_FORMATS.find(([mark]) => mark.test(head)) ??
    TEXT_FORMATS.find(([mark]) => mark.test(text.slice(0, HEAD_BYTES))) ??
    [];
  if (what !== undefined && remedy !== undefined) return { what, remedy };
  if (!isText(text)) return undefined;
  return {
    what: text.includes('/dts-v1/') ? 'the text of a device tree' : 'plain text',
    remedy: GET_THE_IMAGE,
  };
}
