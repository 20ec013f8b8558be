import { CountedPower, orUndo } from '@firstlight/core';
import { parseDts } from '@firstlight/devicetree';
import { checkDriver } from '@firstlight/host-sim/check';
import { expect, test } from 'vitest';
import { benchSource, link, ports, rail } from '../../../test/support/bench.js';
import { workspaceDrivers } from '../../../test/support/drivers.js';
import { bridgePackage, panelPackage, VGA } from '../../../test/support/fakes.js';

const board = parseDts(
  benchSource(`${rail('vcc', 0)} / { bridge { compatible = "fake,bridge"; vcc-supply = <&vcc>; ${ports('bridge')}
    aux-bus { panel { compatible = "fake,panel"; ${ports('panel', [0])} }; }; }; };
  ${link('soc_out', 'bridge_0')} ${link('bridge_1', 'panel_0')}`),
  { file: 'bench.dts' },
);

class Bridge {
  static needs = { tasks: 'tasks', vcc: 'supply:vcc', clock: 'clock' };
  constructor({ tasks, vcc, clock }) {
    const on = () =>
      vcc.enable().then(() =>
        orUndo(
          () => clock.delayMs(1),
          () => vcc.release(),
        ),
      );
    this.power = new CountedPower(tasks, { on, off: () => vcc.release(), lingerMs: 500 });
    this.auxChannel = { transfer: () => this.power.during(async () => ({ outcome: 'ack' })) };
  }
  preEnable() {
    return this.power.hold();
  }
  postDisable() {
    return this.power.release({ linger: false });
  }
}

class Panel {
  static needs = { aux: 'aux' };
  constructor({ aux }) {
    this.aux = aux;
  }
  async modes() {
    await this.aux.writeDpcd(0x600, [1]);
    return [VGA];
  }
}

class LingeringBridge extends Bridge {
  postDisable() {
    return this.power.release();
  }
}

class LeakingBridge extends Bridge {
  postDisable() {}
}

class DeafPanel extends Panel {
  modes() {
    return super.modes().catch(() => [VGA]);
  }
}

test.each([
  ['a bridge that is on before its first enable', 0, Bridge, Panel, []],
  ['a bridge that lingers after the chain', 0, LingeringBridge, Panel, []],
  ['a bridge that never lets go', 0, LeakingBridge, Panel, ['unbalanced-supply']],
  ['a panel on AUX', 1, Bridge, Panel, []],
  ['a panel that ignores a failure on AUX', 1, Bridge, DeafPanel, ['swallowed-error']],
])('check-driver judges %s', async (_, subject, ItsBridge, ItsPanel, codes) => {
  const packages = [bridgePackage(ItsBridge, { provides: ['aux'] }), panelPackage(ItsPanel)];
  const { checks } = await checkDriver(packages[subject], { board, drivers: workspaceDrivers(...packages) });
  const errors = checks
    .flatMap(({ findings }) => findings)
    .filter(({ severity = 'error' }) => severity === 'error');
  expect([...new Set(errors.map(({ code }) => code))]).toEqual(codes);
});
