import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseDts, writeDtb } from '@firstlight/devicetree';
import { benchSource } from '../../../test/support/bench.js';
import { scratchFolder } from '../../../test/support/command.js';
import { detailed, edid, FULL_HD, name } from '../../core/test/edid-builder.js';
import { VcdTrace } from '../src/record/vcd/vcd-trace.js';

export const AWKWARD_MODEL = `</script></title><img src=x onerror=alert(1)> "q' \\N &amp; \x1b[2J\n\u202e`;
export const SHOWN_MODEL = `</script></title><img src=x onerror=alert(1)> "q' \\N &amp; \\u001b[2J\\u000a\\u202e`;
export const AWKWARD_NAME = `<!--<script>"'\\ $end \x07`;
export const SHOWN_NAME = `<!--<script>"'\\ $end \\u0007`;
export const AWKWARD_COMPATIBLE = '"]; </text><script>alert(1)</script>,panel';
export const AWKWARD_MONITOR = '</script><b>';

/** The arguments for a board whose model, node names, compatible and monitor try to be markup. */
export function awkwardBoard() {
  const tree = parseDts(benchSource(''));
  tree.root.setProperty('model', AWKWARD_MODEL);
  const gpio = tree.byLabel('gpio')!.ensurePhandle();
  const sinks = [
    ['soc_out', AWKWARD_NAME, 'edt,etm0700g0edh6'],
    ['dsi_out', '__proto__@1', AWKWARD_COMPATIBLE],
    [undefined, 'constructor', 'hdmi-connector'],
  ];
  const hdmi = tree.find('/soc')!.addChild('hdmi@9000');
  hdmi.setProperty('compatible', 'bench,hdmi');
  hdmi.setProperty('reg', [0x9000, 0x100]);
  for (const [label, nodeName, compatible] of sinks) {
    const sink = tree.root.addChild(nodeName);
    sink.setProperty('compatible', compatible);
    const output = label ? tree.byLabel(label)! : hdmi.addChild('port').addChild('endpoint');
    const input = sink.addChild('port').addChild('endpoint');
    input.setProperty('remote-endpoint', [output.ensurePhandle()]);
    output.setProperty('remote-endpoint', [input.ensurePhandle()]);
  }
  tree.root.child(AWKWARD_NAME)!.setProperty('enable-gpios', [gpio, 1, 0]);
  tree.root.child('__proto__@1')!.setProperty('reset-gpios', [gpio, 2, 0]);
  tree.root.child('constructor')!.setProperty('type', 'a');
  const folder = scratchFolder();
  const [board, monitor] = [join(folder, 'board.dtb'), join(folder, 'monitor.bin')];
  writeFileSync(board, writeDtb(tree));
  writeFileSync(monitor, edid({ descriptors: [detailed(FULL_HD), name(AWKWARD_MONITOR)] }));
  return [board, '--edid', monitor];
}

export const CHIP = '/soc/i2c@5000/chip@20';
export const PANEL = '/soc/spi@7000/panel@0';

/** Something to make up events for. `spi` holds further properties of the panel. */
export function wiredTree(spi = '') {
  return parseDts(
    benchSource(`
      &i2c { chip@20 { reg = <0x20>; reset-gpios = <&gpio 1 1>; enable-gpios = <&gpio 2 0>; vcc-supply = <&pmic_ldo>; }; };
      &spi { panel@0 { reg = <0>; spi-max-frequency = <500000>; ${spi} }; other@1 { reg = <1>; }; };`),
  );
}

export const at = (t, operation, node = CHIP) => ({ t, node, phase: 'enable', ...operation });

export function writeVcd(events, tree = wiredTree()) {
  const file = join(scratchFolder(), 'trace.vcd');
  const trace = new VcdTrace(file, tree);
  for (const event of events) trace.add(event);
  trace.close();
  return file;
}
