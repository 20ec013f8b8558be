// Real drivers on a real kernel's buses, against what Linux's own drivers put on the wires.
import { readFileSync } from 'node:fs';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { spiFrames, writesIn } from './guest/wire.js';
import { bootPanelBoard } from './support/boards.js';
import { PULL_LINE_3 as CABLE } from './support/guest.js';

const PANELS = [
  { chip: 'lb035q02', sink: '/spi/panel@0', chipSelect: 0, pins: [4] },
  { chip: 'nl8048hl11', sink: '/spi/panel@1', chipSelect: 1, pins: [5] },
  { chip: 'td028ttec1', sink: '/spi/panel@2', chipSelect: 2, pins: [] },
];
const [LB035Q02, NL8048HL11, TD028TTEC1] = PANELS;
const COMPANION = { sink: '/connector', pins: [6, 7] };
const BACKLIGHT_ENABLE = 9;
const COUNT_EXPORTS = "ls /sys/class/gpio | grep -c 'gpio[0-9]' || true";
const SII9022 = '/sys/bus/i2c/devices/*-0039';

let guest;
let idOf;

beforeAll(async () => {
  ({ guest, idOf } = await bootPanelBoard(TD028TTEC1));
  await guest.sh('modprobe -a i2c-dev i2c-versatile gpio_sim pwm-gpio sii902x');
});
// So that a test which fails leaves no `up` in the way of the next.
afterEach(() => guest.stopUp());
afterAll(() => guest?.powerOff());

function recording(chip) {
  const { phases, spiMode } = JSON.parse(
    readFileSync(new URL(`../fixtures/traces/${chip}.json`, import.meta.url), 'utf8'),
  );
  return { spiMode, events: phases.flatMap(({ events }) => events) };
}

/** The recorded frames and level changes, in order. */
function recordedSteps(chip) {
  return withoutRepeats(
    recording(chip).events.flatMap(({ op, bits, write, index, value }) => {
      if (op === 'spi') return write.map((word) => word.toString(2).padStart(bits, '0')).join('');
      return op === 'gpio' ? `pin ${index}=${value}` : [];
    }),
  );
}

function withoutRepeats(steps) {
  const levels = new Map();
  return steps.filter((step) => {
    const [pin, level] = step.split('=');
    const isRepeat = level !== undefined && levels.get(pin) === level;
    levels.set(pin, level);
    return !isRepeat;
  });
}

async function stepsOnTheWire(trace, { chip, chipSelect, pins }, clock = 0) {
  const [base, pinBase] = [await guest.gpioBase('1001f014'), await guest.gpioBase('48000000')];
  const frames = chip ? spiFrames(trace, { base, chipSelect, mode: recording(chip).spiMode, clock }) : [];
  const levels = writesIn(trace).filter(({ line }) => pins.includes(line - pinBase));
  const steps = [
    ...frames.map(({ bits, startUs }) => ({ us: startUs, step: bits })),
    ...levels.map(({ line, level, us }) => ({
      us,
      step: `pin ${pins.indexOf(line - pinBase)}=${level}`,
    })),
  ];
  return withoutRepeats(steps.sort((a, b) => a.us - b.us).map(({ step }) => step));
}

const problemsOf = ({ outputs }, target) => outputs.find(({ id }) => id === idOf(target)).problems;

describe('doctor', () => {
  let report;
  beforeAll(async () => {
    await guest.takeTrace();
    report = (await guest.json('doctor')).json;
  });

  it('drives no pin and sends no bit', async () => expect(await guest.takeTrace()).toBe(''));

  it('finds the address that the kernel holds', () => {
    expect(problemsOf(report, { sink: 'dvi-transmitter@39' })).toMatchObject([
      {
        code: 'address-held',
        message: expect.stringContaining('sii902x'),
        remedy: expect.stringContaining('handover'),
      },
    ]);
  });

  it('finds the missing spidev of each panel that is not handed over', () => {
    expect(PANELS.map((panel) => problemsOf(report, panel).map(({ code }) => code))).toEqual([
      ['no-spidev'],
      ['no-spidev'],
      [],
    ]);
  });

  it('gives a command that binds it', async () => {
    await guest.sh(/echo .*/.exec(problemsOf(report, LB035Q02)[0].remedy)[0].replaceAll('sudo ', ''));
    expect(await guest.sh('ls /dev/spidev*')).toBe('/dev/spidev0.0');
  });
});

describe('up', () => {
  it.each([
    { ...LB035Q02, flags: '' },
    { ...NL8048HL11, flags: '--take-over' },
    { ...TD028TTEC1, flags: '' },
  ])("sends $chip what Linux's driver sends", async (panel) => {
    const clock = Number(await guest.sh('devmem 0x1001f014')) & 1;
    await guest.takeTrace();
    const { status, json } = await guest.json(`up --once --output ${idOf(panel)} ${panel.flags}`);
    expect([status, json.outputs]).toMatchObject([0, [{ state: 'on', problems: [] }]]);
    expect(await stepsOnTheWire(await guest.takeTrace(), panel, clock)).toEqual(recordedSteps(panel.chip));
    expect(await guest.sh('ls /dev/spidev*')).toBe('/dev/spidev0.0');
  });

  it.each(['cdev', 'sysfs'])(
    'drives the TPD12S015 through %s, follows its cable, and ends with its pins off',
    async (gpio) => {
      await guest.sh(`echo pull-down > ${CABLE}`);
      await guest.takeTrace();
      // With this interval, only an interrupt can tell of the cable.
      const { outputs } = await guest.startUp(`--gpio ${gpio} --output ${idOf(COMPANION)} --poll 3600000`);
      expect(outputs).toMatchObject([{ state: 'disconnected', problems: [] }]);
      expect(await guest.pins(...COMPANION.pins)).toEqual([1, 1]);
      expect(await guest.sh(COUNT_EXPORTS)).toBe(gpio === 'sysfs' ? '3' : '0');
      await guest.sh(`echo pull-up > ${CABLE}`);
      await guest.until(`grep -q '${idOf(COMPANION)}.* on' up.err`);

      expect(await guest.stopUp()).toBe(0);
      expect(await guest.pins(...COMPANION.pins)).toEqual([0, 0]);
      expect(await stepsOnTheWire(await guest.takeTrace(), COMPANION)).toEqual(recordedSteps('tpd12s015'));
      expect(await guest.sh(COUNT_EXPORTS)).toBe('0');
    },
  );

  it('starts again after it was killed with lines exported', async () => {
    await guest.startUp(`--gpio sysfs --output ${idOf(COMPANION)}`);
    await guest.stopUp('KILL');
    const { status } = await guest.json(`up --once --output ${idOf(COMPANION)}`);
    expect([status, await guest.pins(...COMPANION.pins)]).toEqual([0, [0, 0]]);
  });

  it.each([
    ['through the PWM in sysfs', 'true', 'sysfs'],
    ["through the kernel's driver", 'modprobe pwm_bl', 'backlight'],
  ])('switches a backlight %s', async (_, preparation, holder) => {
    await guest.sh(preparation);
    await guest.startUp(`--output ${idOf(TD028TTEC1)}`);
    const whileOn = [await guest.sh('cat /sys/kernel/debug/pwm'), ...(await guest.pins(BACKLIGHT_ENABLE))];
    expect(await guest.stopUp()).toBe(0);
    expect(whileOn).toEqual([
      expect.stringMatching(`${holder} .* enabled period: 20000000 ns duty: 10000000 ns`),
      1,
    ]);
    expect(await guest.sh('cat /sys/kernel/debug/pwm')).not.toContain('enabled');
    expect(await guest.pins(BACKLIGHT_ENABLE)).toEqual([0]);
  });

  it("leaves a chip to the kernel's driver, unless told to take it over, and then gives it back", async () => {
    const output = `--output ${idOf({ sink: 'dvi-transmitter@39' })}`;
    await guest.takeTrace();
    const refused = await guest.json(`up --once ${output}`);
    expect([refused.status, refused.json.outputs[0].problems[0].code, await guest.takeTrace()]).toEqual([
      1,
      'address-held',
      '',
    ]);
    const taken = await guest.json(`up --once --take-over ${output}`);
    expect([taken.status, taken.json.outputs]).toMatchObject([
      0,
      [{ state: 'on', monitor: { name: 'QEMU Monitor' } }],
    ]);
    expect(await guest.sh(`readlink ${SII9022}/driver`)).toMatch(/sii902x$/);
  });
});
