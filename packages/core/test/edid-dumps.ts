const hex = (value: number, digits = 2) => value.toString(16).padStart(digits, '0');
const join = (row: number[], separator: string, prefix = '') =>
  row.map((byte) => prefix + hex(byte)).join(separator);
const characters = (row: number[]) =>
  row.map((byte) => (byte >= 32 && byte < 127 ? String.fromCharCode(byte) : '.')).join('');

function rows(bytes: Uint8Array, width: number, print: (row: number[], offset: number) => string) {
  return Array.from({ length: Math.ceil(bytes.length / width) }, (_, index) =>
    print([...bytes.subarray(index * width, (index + 1) * width)], index * width),
  ).join('');
}

function hexdump(bytes: Uint8Array, print: (row: number[], offset: number) => string) {
  const text = rows(bytes, 16, (row, offset) =>
    offset > 0 && row.every((byte, index) => byte === bytes[offset - 16 + index])
      ? '*\n'
      : print(row, offset),
  );
  return `${text.replace(/(^\*\n)+/gm, '*\n')}${hex(bytes.length, 8)}\n`;
}

/** As `od -An`: repeated rows are left out, and nothing says how many. */
export const withoutOffsets = (bytes: Uint8Array) =>
  hexdump(bytes, (row) => ` ${join(row, ' ')}\n`).replace(/\w+\n$/, '');

/** How tools print an EDID, with the text that they put around it. */
export const DUMPS: Record<string, (bytes: Uint8Array) => string> = {
  'one line': (bytes) => join([...bytes], '').toUpperCase(),
  'xxd -p': (bytes) => rows(bytes, 30, (row) => `${join(row, '')}\n`),
  xxd: (bytes) =>
    '$ cat /sys/class/drm/*/edid | xxd\n' +
    rows(
      bytes,
      16,
      (row, offset) => `${hex(offset, 8)}: ${join(row, '').replace(/..../g, '$& ')} ${characters(row)}\n`,
    ),
  'hexdump -C': (bytes) =>
    hexdump(
      bytes,
      (row, offset) =>
        `${hex(offset, 8)}  ${join(row.slice(0, 8), ' ')}  ${join(row.slice(8), ' ')}  |${characters(row)}|\n`,
    ),
  hexdump: (bytes) =>
    hexdump(bytes, (row, offset) => `${hex(offset, 7)}${join(row, '').replace(/(..)(..)/g, ' $2$1')}\n`),
  'offsets with a plus': (bytes) =>
    rows(bytes, 16, (row, offset) => `      +${hex(offset, 4)}   ${join(row, ' ')}   ${characters(row)}\n`),
  i2cdump: (bytes) =>
    'No size specified (using byte-data access)\n' +
    '     0  1  2  3  4  5  6  7  8  9  a  b  c  d  e  f    0123456789abcdef\n' +
    rows(bytes, 16, (row, offset) => `${hex(offset)}: ${join(row, ' ')}    ${characters(row)}\n`),
  i2ctransfer: (bytes) => `${join([...bytes], ' ', '0x')}\n`,
  'xrandr --verbose': (bytes) =>
    'HDMI-1 connected 1920x1080+0+0 (0x4a) normal 527mm x 296mm\n\tIdentifier: 0x42\n\tEDID: \n' +
    rows(bytes, 16, (row) => `\t\t${join(row, '')}\n`) +
    '\tBorderDimensions: 4 \n\tmax bpc: 12 \nDP-1 connected\n\tEDID: \n\t\t00ffffffffffff000000000000000000\n',
  'edid-decode': (bytes) =>
    'edid-decode (hex):\n' +
    rows(bytes, 16, (row, offset) => `${offset % 128 ? '' : '\n'}${join(row, ' ')}\n`) +
    '\n----------------\n\nBlock 0, Base EDID:\n    00 12 76 31\n',
  'a C array': (bytes) =>
    '/* Écran */\nstatic const u8 edid[256] = {\n' +
    rows(
      bytes,
      6,
      (row, offset) =>
        `\t${row.map((byte) => `0x${byte.toString(16)}`).join(', ')}, /* ${hex(offset)} */ // ab\n`,
    ) +
    '};\nunsigned int edid_len = 256;\n',
  'a device-tree property': (bytes) =>
    `edid = [${rows(bytes, 16, (row) => `${join(row, ' ')}\n\t`).trimEnd()}];\nbe = <10>;\n`,
  'Xorg.0.log': (bytes) =>
    rows(
      bytes,
      16,
      (row, offset) => `[    12.${100 + (offset % 900)}] (II) modeset(0): \t${join(row, '')}\n`,
    ) + '[    13.000] (II) modeset(0): Printing probed modes for output HDMI-1\n',
  XML: (bytes) =>
    rows(bytes, 128, (row, offset) => `  <BLOCK${offset / 128}>${join(row, '')}</BLOCK${offset / 128}>\n`),
};
