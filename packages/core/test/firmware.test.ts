import { checkImageSize, FirstlightError, runFirmwareSteps } from '@firstlight/core';
import { describe, expect, test } from 'vitest';
import { expectCleanClose, link, openBench, ports } from '../../../test/support/bench.js';
import { fakePackage, workspaceDrivers } from '../../../test/support/drivers.js';

const node = '/soc/i2c@5000/bridge@10';
const dts = `
  &i2c { bridge: bridge@10 { compatible = "test,flashable"; reg = <0x10>; ${ports('bridge')} }; };
  / { panel { compatible = "test,glass"; port { panel_in: endpoint {}; }; }; };
  ${link('soc_out', 'bridge_0')} ${link('bridge_1', 'panel_in')}`;
const image = Uint8Array.of(1, 2, 3);
const mode = { clockKHz: 9000, hactive: 480, vactive: 272 };
const porches = { hfrontPorch: 2, hsyncLen: 41, hbackPorch: 2, vfrontPorch: 2, vsyncLen: 10, vbackPorch: 2 };

/** `during[name]` runs inside the step of that name. `log` has the hooks and steps in their order. */
function open(during = {}, more = '') {
  const log = [];
  const chip = { flash: 'old' };
  class Flashable {
    static needs = { i2c: 'i2c', clock: 'clock' };
    constructor({ i2c, clock }) {
      const step = (name, address = undefined, effect = () => undefined, estimateMs = 4000) => ({
        step: name,
        address,
        estimateMs,
        run: async () => {
          log.push(name);
          await i2c.write([0]);
          await during[name]?.();
          await clock.delayMs(estimateMs);
          effect();
        },
      });
      const run = (steps, report) => runFirmwareSteps(steps, report, async () => log.push('recover'));
      this.firmware = {
        info: async () => ({ version: chip.flash }),
        check(file) {
          checkImageSize(file, 8);
          const steps = [
            step('prepare'),
            step('erase', 0, () => (chip.flash = '')),
            step('program', 0x140, () => (chip.flash = file.join()), 8000),
            step('verify', 0),
          ];
          return {
            summary: `${file.length} bytes`,
            isInstalled: async (report) => {
              await run([{ ...step('compare'), step: 'verify' }], report);
              return chip.flash === file.join();
            },
            install: (report) => run(steps, report),
            confirm: (report) => run([{ ...step('confirm'), step: 'verify' }], report),
          };
        },
      };
    }
    probe = () => void log.push('probe');
    enable = () => void log.push('enable');
    disable = () => void log.push('disable');
    remove = () => void log.push('remove');
  }
  class Glass {
    modes = () => [{ ...mode, ...porches }];
  }
  const drivers = workspaceDrivers(
    fakePackage(
      { compatible: ['test,flashable'], role: 'bridge', bus: 'i2c', provides: ['firmware'] },
      Flashable,
    ),
    fakePackage({ compatible: ['test,glass'], role: 'panel', connectorType: 'DPI' }, Glass),
  );
  const bench = openBench(dts + more, { drivers });
  const update = (settings = {}, file = image) => bench.board.device(node).updateFirmware(file, settings);
  return { ...bench, log, chip, update };
}

async function lit(during = {}) {
  const bench = open(during);
  await bench.board.up();
  bench.log.length = bench.trace.length = 0;
  return bench;
}

const WRITING = ['prepare', 'erase', 'program', 'verify', 'confirm'];

test('darkens the output, updates for longer than a hook may take, and lights it again', async () => {
  const bench = await lit();
  expect(await bench.update()).toEqual({
    outcome: 'updated',
    image: '3 bytes',
    stoppedOutputs: ['DPI-1'],
    firmware: { version: '1,2,3' },
  });
  expect(bench.log).toEqual(['disable', 'compare', ...WRITING, 'enable']);
  const phases = new Set(bench.trace.filter(({ op }) => op === 'i2c').map(({ phase }) => phase));
  expect([...phases]).toEqual(['firmware-compare', 'firmware-update', 'firmware-confirm']);
  await expectCleanClose(bench);
});

test('does not erase an image that is there already, unless forced', async () => {
  const { update, log, chip } = await lit();
  chip.flash = '1,2,3';
  expect(await update()).toMatchObject({ outcome: 'already-installed' });
  expect(log.splice(0)).toEqual(['disable', 'compare', 'enable']);
  expect(await update({ force: true })).toMatchObject({ outcome: 'updated' });
  expect(log).toEqual(['disable', ...WRITING, 'enable']);
});

test('writes the image as it was when the update was asked for', async () => {
  const file = Buffer.from(image);
  const { update, chip } = await lit({ erase: () => file.fill(9) });
  await update({}, file);
  expect(chip.flash).toBe('1,2,3');
});

describe('before any traffic', () => {
  test.each([
    ['an empty image', new Uint8Array(), /is empty/],
    ['a long one', new Uint8Array(9), /9 bytes, and at most 8 fit/],
    ['a file name', 'image.bin', /no Uint8Array/],
  ])('%s is refused, and the display stays on', async (_, file, message) => {
    const { update, log, trace } = await lit();
    await expect(update({}, file)).rejects.toMatchObject({
      code: 'bad-firmware-image',
      diagnosis: { node, message: expect.stringMatching(message) },
    });
    expect([...log, ...trace]).toEqual([]);
  });

  test('a dry run says what would go dark', async () => {
    const { update, log, trace } = await lit();
    expect(await update({ dryRun: true })).toEqual({
      outcome: 'dry-run',
      image: '3 bytes',
      stoppedOutputs: ['DPI-1'],
    });
    expect([...log, ...trace]).toEqual([]);
  });

  test('the board checks an image without a probe, and opens nothing', async () => {
    const { board, host, log, trace } = open();
    expect(await board.checkFirmware('bridge', image)).toEqual({
      outcome: 'dry-run',
      image: '3 bytes',
      stoppedOutputs: [],
    });
    await expect(board.checkFirmware(node, new Uint8Array())).rejects.toMatchObject({
      code: 'bad-firmware-image',
    });
    await expect(board.checkFirmware('/panel', image)).rejects.toMatchObject({ code: 'no-firmware-support' });
    expect([...log, ...trace, host.openHandles]).toEqual([0]);
  });

  test('a chip that is on no chain has no dry run either', async () => {
    const { board } = open({}, '&bridge { status = "disabled"; };');
    await expect(board.checkFirmware(node, image)).rejects.toMatchObject({ code: 'not-bound' });
  });

  test('a suspended board refuses', async () => {
    const { board, update } = await lit();
    await board.suspend();
    await expect(update()).rejects.toMatchObject({
      code: 'busy',
      message: expect.stringContaining('suspended'),
    });
  });
});

describe('progress', () => {
  test('rises in proportion to time, and is the same for the board and the caller', async () => {
    const { board, update } = await lit();
    const [ofBoard, ofCaller] = [[], []];
    board.on('firmware', (event) => ofBoard.push(event));
    await update({ onProgress: (progress) => ofCaller.push(progress) });
    expect(ofCaller).toEqual([
      { step: 'compare', fraction: 0, erased: false },
      { step: 'prepare', fraction: 0, erased: false },
      { step: 'erase', address: 0, fraction: 0.2, erased: true },
      { step: 'program', address: 0x140, fraction: 0.4, erased: true },
      { step: 'verify', address: 0, fraction: 0.8, erased: true },
      { step: 'verify', fraction: 0.8, erased: true },
      { step: 'done', fraction: 1, erased: true },
    ]);
    expect(ofBoard).toEqual(ofCaller.map((progress) => ({ ...progress, node })));
  });

  test('says "done" only when the chip is free and lit again', async () => {
    const { board, update } = await lit();
    let atDone;
    const onProgress = ({ step }) => {
      if (step === 'done') atDone = Promise.all([board.outputs[0].state, board.device(node).firmwareInfo()]);
    };
    await update({ onProgress });
    expect(await atDone).toEqual(['on', { version: '1,2,3' }]);
  });

  test('survives a listener that throws', async () => {
    const { update, problems } = await lit();
    expect(await update({ onProgress: () => JSON.parse('') })).toMatchObject({ outcome: 'updated' });
    expect(problems[0].code).toBe('listener-failed');
  });
});

describe('a failure', () => {
  const throwing = (code) => () => Promise.reject(new FirstlightError(code, 'it broke'));

  test.each([
    ['compare', 'bus-error', 'step "compare": it broke. The flash is untouched.'],
    ['prepare', 'i2c-nak', 'step "prepare": it broke. The flash is untouched.'],
    [
      'erase',
      'chip-timeout',
      'step "erase" at flash address 0x000000: it broke. The flash is erased or partly',
    ],
    [
      'program',
      'bus-error',
      'step "program" at flash address 0x000140: it broke. The flash is erased or partly',
    ],
    ['verify', 'bus-error', 'The flash is written, but nothing shows that the image works.'],
    ['confirm', 'firmware-mismatch', 'The flash is written, but does not hold the image.'],
  ])('in %s (%s) says where, what is left and what to do', async (step, code, text) => {
    const { board, update, log } = await lit({ [step]: throwing(code) });
    const steps = [];
    await expect(update({ onProgress: (progress) => steps.push(progress.step) })).rejects.toMatchObject({
      code,
      diagnosis: {
        node,
        message: expect.stringContaining(text),
        remedy: expect.stringContaining('the update again'),
      },
    });
    expect(log.slice(-3)).toEqual([step, 'recover', 'enable']);
    expect(steps).not.toContain('done');
    await board.device(node).firmwareInfo();
  });

  test('to return is one too, with the same explanation', async () => {
    const bench = await lit({ program: () => bench.host.clock.delayUs(60e6) });
    await expect(bench.update()).rejects.toMatchObject({
      code: 'hook-timeout',
      message: expect.stringMatching(/step "program" at flash address 0x000140: .* partly written/),
    });
  });
});

describe('cancelling', () => {
  test('beforehand leaves the display alone', async () => {
    const { update, log } = await lit();
    await expect(update({ signal: AbortSignal.abort() })).rejects.toMatchObject({ code: 'cancelled' });
    expect(log).toEqual([]);
  });

  test('just before the erase restarts the chip and lights it again', async () => {
    const aborter = new AbortController();
    const { update, log, chip } = await lit({ prepare: () => aborter.abort() });
    await expect(update({ signal: aborter.signal })).rejects.toMatchObject({ code: 'cancelled' });
    expect([...log, chip.flash]).toEqual(['disable', 'compare', 'prepare', 'recover', 'enable', 'old']);
  });

  test('from the erase on has no effect', async () => {
    const aborter = new AbortController();
    const { update } = await lit({ erase: () => aborter.abort() });
    expect(await update({ signal: aborter.signal })).toMatchObject({ outcome: 'updated' });
  });
});

describe('during an update', () => {
  /** Starts `request` while a page is being programmed. */
  async function meanwhile(request, before = async () => undefined) {
    let outcome;
    const bench = await lit({
      program: () => {
        outcome ??= request(bench).then(
          () => bench.log.push('answered'),
          ({ code }) => bench.log.push(code),
        );
      },
    });
    await before(bench);
    const steps = [];
    const result = await bench.update({ force: true, onProgress: ({ step }) => steps.push(step) });
    await outcome;
    expect(result.outcome).toBe('updated');
    return { ...bench, steps, after: bench.log.slice(bench.log.indexOf('program') + 1) };
  }

  test('a second one, and a question, get "busy"', async () => {
    const expected = ['busy', 'verify', 'confirm', 'enable'];
    expect((await meanwhile(({ update }) => update())).after).toEqual(expected);
    expect((await meanwhile(({ board }) => board.device(node).firmwareInfo())).after).toEqual(expected);
  });

  test('switching on waits for its end', async () => {
    const { after } = await meanwhile(
      ({ board }) => board.outputs[0].on(),
      ({ board }) => board.outputs[0].off(),
    );
    expect(after).toEqual(['verify', 'confirm', 'enable', 'answered']);
  });

  test('switching off is remembered', async () => {
    const { board, after } = await meanwhile((bench) => bench.board.outputs[0].off());
    expect([...after, board.outputs[0].state]).toEqual(['answered', 'verify', 'confirm', 'off']);
  });

  test('suspending waits for its end, and the display stays dark', async () => {
    expect((await meanwhile(({ board }) => board.suspend())).after).toEqual([
      'verify',
      'confirm',
      'answered',
    ]);
  });

  test.each([
    ['unbinding', ({ board }) => board.unbind(node)],
    ['closing the board', ({ board }) => board.close()],
  ])('%s waits for it, and nobody is notified afterwards', async (_, remove) => {
    const bench = await meanwhile(remove);
    expect(bench.after).toEqual(['verify', 'confirm', 'remove', 'answered']);
    expect(bench.steps).not.toContain('done');
    await expectCleanClose(bench);
  });
});

test('a chip that is being removed takes no update', async () => {
  const { board, log } = await lit();
  const chip = board.device(node);
  const racing = expect(chip.updateFirmware(image)).rejects.toMatchObject({ code: 'gone' });
  await board.unbind(node);
  await racing;
  await expect(chip.updateFirmware(image)).rejects.toMatchObject({ code: 'gone' });
  expect(log).toEqual(['disable', 'remove']);
});
