// Made-up boards of any size.

/**
 * @param {number} count
 * @param {(index: number) => string} make
 * @returns {string}
 */
function repeat(count, make) {
  return Array.from({ length: count }, (_, index) => make(index)).join('\n');
}

/**
 * Each output has its own controller, SPI bus and regulator, `bridges` simple bridges, and a TD043MTEA1.
 *
 * @param {{ outputs?: number, bridges?: number, otherNodes?: number }} size
 * @returns {string}
 */
export function boardSource({ outputs = 1, bridges = 0, otherNodes = 0 }) {
  /** @type {(o: number, i: number) => string} */
  const bridge = (o, i) => `bridge-${o}-${i} {
    compatible = "dumb-vga-dac"; enable-gpios = <&gpio${o} ${i + 2} 0>;
    ports { #address-cells = <1>; #size-cells = <0>;
      port@0 { reg = <0>; in${o}_${i}: endpoint { remote-endpoint = <&out${o}_${i}>; }; };
      port@1 { reg = <1>; out${o}_${i + 1}: endpoint { remote-endpoint = <&in${o}_${i + 1}>; }; }; }; };`;
  /** @type {(name: string, index: number) => string} */
  const block = (name, index) =>
    `${name}@${(index + 1).toString(16)}000 { compatible = "example,${name}"; reg = <${(index + 1) * 0x1000} 0x100>;`;
  /** @type {(o: number) => string} */
  const output = (o) => `
    ${block('lcdc', 3 * o)} port { out${o}_0: endpoint { remote-endpoint = <&in${o}_0>; }; }; };
    gpio${o}: ${block('gpio', 3 * o + 1)} gpio-controller; #gpio-cells = <2>; };
    ${block('spi', 3 * o + 2)} #address-cells = <1>; #size-cells = <0>;
      panel@0 { compatible = "tpo,td043mtea1"; reg = <0>; spi-max-frequency = <1000000>;
        reset-gpios = <&gpio${o} 0 1>; vcc-supply = <&vcc${o}>;
        port { in${o}_${bridges}: endpoint { remote-endpoint = <&out${o}_${bridges}>; }; }; }; };
    vcc${o}: regulator-${o} { compatible = "regulator-fixed"; regulator-name = "vcc"; gpio = <&gpio${o} 1 0>; enable-active-high; };
    ${repeat(bridges, (i) => bridge(o, i))}`;
  return `/dts-v1/; / { model = "Benchmark"; #address-cells = <1>; #size-cells = <1>;
    ${repeat(outputs, output)}
    ${repeat(otherNodes, (i) => `${block('uart', 3 * outputs + i)} status = "okay"; };`)} };`;
}
