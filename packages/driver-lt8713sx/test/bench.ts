import { parseDts } from '@firstlight/devicetree';
import { benchSource, link, ports, rail } from '../../../test/support/bench.js';

export const node = '/soc/i2c@5000/hub@4f';
export const RESET = 'reset-gpios = <&gpio 0 1>;';
export const SUPPLIES = 'vdd-supply = <&vdd>; vcc-supply = <&vcc>;';

/** A socket labelled `socketN` on each of the ports `outputs`. */
export function hubWith(properties = RESET + SUPPLIES, outputs = [1]) {
  const sockets = outputs.map(
    (
      n,
    ) => `/ { socket${n}: socket-${n} { compatible = "dp-connector"; type = "mini"; port { in${n}: endpoint {}; }; }; };
      ${link(`hub_${n}`, `in${n}`)}`,
  );
  return `${rail('vdd', 1)} ${rail('vcc', 2)}
    &i2c { hub@4f { compatible = "lontium,lt8713sx"; reg = <0x4f>; ${properties} ${ports('hub', [0, ...outputs])} }; };
    ${link('soc_out', 'hub_0')} ${sockets.join('\n')}`;
}

export const dts = hubWith();
export const tree = (body = dts) => parseDts(benchSource(body));
export const withModel = (options) => ({ models: { [node]: options } });

/** What the flash has to hold. `mainCrc` is that of the test image. */
export function flashOf(content, mainCrc = 0x46) {
  const flash = new Uint8Array(262_144).fill(0xff);
  flash.set(content);
  flash[0xffff] = mainCrc;
  return flash;
}

/** A trace's events of the hub, without the check of the firmware at the end of the probe, which Linux lacks. */
export function withoutCheck(events) {
  const own = events.filter((event) => event.node === node);
  const start = own.findIndex(({ op }) => op === 'i2c');
  return own.filter(({ phase }, index) => index < start || phase !== 'probe');
}
