import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { run } from '../packages/cli/src/main.js';
import { Terminal } from '../packages/cli/src/shell/terminal.js';
import { casesFolder, textOf } from './support/cases.js';

/** Runs the command in this process. A word that ends like a file is one of the cases. */
async function firstlight(command: string) {
  const output = { stdout: '', stderr: '' };
  const terminal = new Terminal((name) => ({ write: (text) => void (output[name] += text) }));
  const args = command.split(' ').map((word) => (/\.\w+$/.test(word) ? join(casesFolder, word) : word));
  return { status: await run(args, terminal), ...output };
}

const CHECK = 'inspect --check FILE';
const OVERLAY = 'inspect --check board.dts --overlay FILE';
const BRIDGE = '/soc/i2c@5000/bridge@2c';

/** The file, its command, the outputs' states, and each finding as "severity code node" with what it must say. */
const TREES: [string, string, string[], Record<string, RegExp>][] = [
  ['board.dts', CHECK, ['on'], {}],
  ['timestamp-macro.dtso', OVERLAY, ['on'], {}],
  ['board-with-fragment.dts', CHECK, ['on'], { 'warning unapplied-fragment /fragment@9': /nothing applies/ }],
  ['foreign-gpio-property.dts', CHECK, ['on'], {}],
  ['pasted-snippet.dtsi', OVERLAY, ['on'], { 'note overlay-header': /\/plugin\/;/ }],
  ['pasted-characters.dts', CHECK, ['on'], { 'warning pasted-character': /no-break space/ }],
  [
    'timings-under-controller.dts',
    CHECK,
    [],
    {
      'note kernel-display /soc/display-controller@1000/display/display-timings':
        /kernel drives it.*panel-dpi/,
    },
  ],
  [
    'hdmi-without-connector.dts',
    CHECK,
    [],
    { 'note kernel-display /soc/hdmi@2000': /kernel drives it.*nothing to do/ },
  ],
  [
    'portless-panel-binding.dts',
    CHECK,
    [],
    { 'warning other-binding /panel': /older binding.*panel-dpi.*panel-timing/ },
  ],
  ['spi-pixel-display.dts', CHECK, ['on'], {}],
  [
    'vendor-bridge-binding.dts',
    'inspect FILE',
    ['planned'],
    {
      [`warning other-binding ${BRIDGE}`]:
        /another binding.*ti,dsi-lanes with data-lanes.*display-timings with a panel node/,
      [`warning incomplete-chain ${BRIDGE}`]: /^(?!.*all is well).*panel node/,
    },
  ],
  [
    'generic-vendor-panel.dts',
    CHECK,
    ['incomplete'],
    { 'error no-driver /panel': /needs no new driver.*panel-dpi.*panel-lvds/ },
  ],
  [
    'known-controller.dts',
    'inspect FILE',
    ['planned'],
    { 'error no-driver /soc/dsi@1000/panel@0': /@firstlight\/panel-ili9806e.*lacks this glass/ },
  ],
  [
    'pwm-extra-cell.dts',
    CHECK,
    ['on'],
    { 'warning surplus-cell /backlight': /pwms gives 3 .* takes 2, so the flag has no effect/ },
  ],
  [
    'implausible-refresh.dts',
    CHECK,
    ['failed'],
    { 'error implausible-refresh /panel/panel-timing': /clock-frequency.* 0\.06 Hz.*write 30000000/ },
  ],
  [
    'lane-count.dts',
    CHECK,
    ['on'],
    { [`warning lane-count ${BRIDGE}/ports/port@0/endpoint`]: /data-lanes = <1 2 3 4>/ },
  ],
  [
    'dual-link-unmarked.dts',
    CHECK,
    ['on'],
    { [`warning dual-link-unused ${BRIDGE}/ports/port@3`]: /port@3 is linked, but stays dark.*not marked/ },
  ],
  [
    'impossible-address.dts',
    CHECK,
    ['on'],
    { 'warning impossible-address /soc/i2c@5000/bridge@58': /0x2c or 0x2d.*read\/write bit/ },
  ],
  ['unread-line.dts', CHECK, ['on'], { 'warning unread-line /encoder': /"gpios".*powerdown-gpios/ }],
  [
    'misplaced-property.dts',
    CHECK,
    ['on'],
    { 'warning misplaced-property /panel': /pixelclk-active.*read in \/panel\/panel-timing/ },
  ],
  [
    'reset-polarity.dts',
    CHECK,
    ['on'],
    { 'warning line-polarity /soc/i2c@5000/transmitter@39': /reset-gpios.*inverter.*GPIO_ACTIVE_LOW/ },
  ],
  [
    'regulator-polarity.dts',
    CHECK,
    ['on'],
    { 'warning regulator-polarity /regulator-panel': /enable-active-high is missing, so the line goes low/ },
  ],
  [
    'supply-is-no-regulator.dts',
    CHECK,
    ['on'],
    { 'warning not-a-regulator /panel': /power-supply.*GPIO controller.*enable-gpios.*regulator-fixed/ },
  ],
  [
    'backlight-starts-dark.dts',
    CHECK,
    ['on'],
    { 'warning brightness-past-table /backlight': /default-brightness-level is 80.*index 4.*no light/ },
  ],
  ['backlight-unlinked.dts', CHECK, ['on'], { 'note backlight-unlinked /backlight': /If it lights \/panel/ }],
  [
    'shared-bus-pins.dts',
    CHECK,
    ['on'],
    { 'warning gpio-conflict /spi': /sck-gpios.*scl-gpios of \/i2c-touch.*mosi-gpios.*sda-gpios/ },
  ],
  [
    'pinmux-conflict.dts',
    CHECK,
    ['on'],
    {
      'warning pinmux-conflict /soc/display-controller@1000':
        /display-controller@1000 and \/soc\/serial@9000.*0xa4 of \/soc\/pinmux@8000\./,
    },
  ],
  [
    'port-outside-ports.dts',
    CHECK,
    ['on'],
    { 'warning port-outside-ports /soc/dsi@1000/port@1': /Move port@1 into \/soc\/dsi@1000\/ports/ },
  ],
  [
    'overlay-root-node.dtso',
    OVERLAY,
    ['failed'],
    { 'error bad-reference /panel': /backlight/, 'warning outside-fragment /backlight': /&\{\/\}/ },
  ],
  ['overlay-delete.dtso', OVERLAY, ['on'], { 'warning ineffective-delete /panel': /no effect/ }],
];

/** The file, its command, the exit status, and what is printed. */
const OTHERS: [string, string, number, RegExp[]][] = [
  ['edid-checksum.hex', 'edid FILE', 0, [/Example 7in/, /1024x600/, /\[edid-bad-checksum\]/]],
  ['edid-header.hex', 'edid FILE', 0, [/1024x600/, /warning: .*header.*\[edid-bad-header\]/]],
  ['edid-base64.txt', 'edid FILE', 0, [/Example 7in/, /1024x600/]],
  ['edid-blank.hex', 'edid FILE', 2, [/every byte is 0xff.*blank EEPROM.*DDC/]],
  [
    'overlay-relabel.dtso',
    'dt board.dts --overlay FILE',
    0,
    [/\/dts-v1\/;/, /warning: .*remote-endpoint.*\[replaced-phandle\]/],
  ],
];

describe('the cases', () => {
  it('are all in the tables', () => {
    expect([...TREES, ...OTHERS].map(([file]) => file).sort()).toEqual(readdirSync(casesFolder).sort());
  });

  it.each(TREES)('%s gives its result', async (file, command, states, expected) => {
    const { status, stdout } = await firstlight(`${command.replace('FILE', file)} --json`);
    const board = JSON.parse(stdout);
    const said: Record<string, string> = {};
    for (const finding of [...board.outputs, board].flatMap(({ problems, notes }) => [
      ...problems,
      ...notes,
    ])) {
      const key = [finding.severity, finding.code, finding.node ?? []].flat().join(' ');
      said[key] = `${said[key] ?? ''}${textOf(finding)} `;
    }
    expect(said).toEqual(
      Object.fromEntries(Object.entries(expected).map(([key, text]) => [key, expect.stringMatching(text)])),
    );
    expect(board.outputs.map(({ state = 'planned' }) => state)).toEqual(states);
    expect(status).toBe(states.every((state) => state === 'on' || state === 'planned') ? 0 : 1);
  });

  it.each(OTHERS)('%s gives its result', async (file, command, status, texts) => {
    const result = await firstlight(command.replace('FILE', file));
    for (const text of texts) expect(result.stdout + result.stderr).toMatch(text);
    expect(result.status).toBe(status);
  });
});
