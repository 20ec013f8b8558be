// The corpus suite also runs these through cpp and dtc, which shows that the expected values are theirs.

/** A value as written, and its bytes. */
export const VALUES = [
  ['<1 0x1F 017 0 5U 6ULL>', '000000010000001f0000000f000000000000000500000006'],
  ['<(1 + 2 * 3) (7 / 2) (7 % 4) (10 - 3 - 2)>', '00000007000000030000000300000005'],
  ['<(1 << 4 | 3 & 6 ^ 1) (1 << 64) (256 >> 4)>', '000000130000000000000010'],
  ['<(-1) (~0) (!5) (- -2)>', 'ffffffffffffffff0000000000000002'],
  ['<(-1 > 0) (2 <= 2) (1 != 1) (0 || 3) (2 && 0)>', '0000000100000001000000000000000100000000'],
  ['<(0 ? 1 : 1 ? 2 : 3) (0x100000000 >> 4)>', '0000000210000000'],
  ["<'a' '\\n' '\\x41' '\\''>", '000000610000000a0000004100000027'],
  ['/bits/ 8 <1 (-1)>, /bits/ 16 <0x1234>', '01ff1234'],
  ['/bits/ 64 <0xfedcba9876543210 (-2)>', 'fedcba9876543210fffffffffffffffe'],
  ['[0a 0B0c], []', '0a0b0c'],
  ['"a\\t\\"\\\\\\101\\x4a\\0", ""', '6109225c414a000000'],
  ['"é日😀 // /* */"', 'c3a9e697a5f09f9880202f2f202f2a202a2f00'],
  ['first: <1 inside: 2> after:, [bytes: 03]', '000000010000000203'],
  ['&{/}, <>', '2f00'],
];

/** Definitions, a value that uses them, and the same value written plainly. */
export const MACROS = [
  ['#define A 1\n#define B (A + A)', '<B>', '<2>'],
  ['#define A 1\n#undef A\n#define A 2', '<A>, "A"', '<2>, "A"'],
  ['#define PAIR(a, b) b a', '<PAIR((1 + 1),\n 3)>', '<3 2>'],
  ['#define NONE() 4\n#define ONE(x) 5 x', '<NONE() ONE() ONE (6)>', '<4 5 5 6>'],
  ['#define SUM(a, b) \\\n  ((a) + /* two\n lines */ \\\n (b))', '<SUM(SUM(1, 2), 4)>', '<7>'],
  ['#define PIN_3 9\n#define N 3\n#define P(n) PIN_##n\n#define Q(n) P(n)', '<Q(N) P(3)>', '<9 9>'],
  ['#define HEX(a, b, c) 0x##a##b##c', '<HEX(1, , f) HEX(, 2, 0)>', '<0x1f 0x20>'],
  [
    '#define N 3\n#define S(x) #x\n#define T(x) S(x)',
    'S(N), T(N), S( a  "b\\n" )',
    '"N", "3", "a \\"b\\\\n\\""',
  ],
  ['#define ALL(...) __VA_ARGS__\n#define REST(a, more...) more', 'ALL(<1>, <2>), REST(0, <3>)', '<1 2 3>'],
  ['#define LIST(a, ...) a, ##__VA_ARGS__', 'LIST(<1>), LIST(<2>, <3>)', '<1 2 3>'],
  ['#define T(x) S(x)\n#define S(x) #x\n#define A B\n#define B A c', 'T(A)', '"A c"'],
  ['#define T(x) S(x)\n#define S(x) #x\n#define F(x) x F', 'T(F(1)(2)), T(F)', '"1 F(2)", "F"'],
  ['#define TWICE(x) x x\n#define CALL TWICE', '<CALL(3)>', '<3 3>'],
  ['#define ID(x) x', '<ID(1)ID(2)3>', '<1 2 3>'],
  ['#if defined(X) || !defined Y && 2 > 1\n#define V 1\n#else\n#define V 2\n#endif', '<V>', '<1>'],
  [
    "#if 0\n#error no\n#if 1/0\n#endif\ndon't\n#elif UNKNOWN\n#elif 1\n#define V 3\n#elif 1\n#error no\n#endif",
    '<V>',
    '<3>',
  ],
  ['#if -1 < 0 && -1 > 0U && -7 / 2 == -3 && (1 || 1 / 0)\n#define V 4\n#endif', '<V>', '<4>'],
  ['/* c */ #  ifdef __DTS__\n#\n#define V 5 // five\n#endif', '<V>', '<5>'],
  ['#define L(a, ...) <a> __VA_OPT__(, <(__VA_ARGS__)>)', 'L(1), L(2, ), L(3, 4)', '<1 2 3 4>'],
  ['#define NONE\n#define ANY(...) 0 __VA_OPT__(1)', '<ANY(NONE) ANY(,) ANY()>', '<0 0 1 0>'],
  ['#define H(a, ...) 0x ## a ## __VA_OPT__(f 2) __VA_OPT__(3) ## 4', '<H(1) H(1, x)>', '<1 4 0x1f 2 34>'],
  ['#define N 3\n#define S(a, ...) #__VA_OPT__(a b)', 'S(N), S(N, 1)', '"", "3 b"'],
  ['#define HERE __LINE__\n', '<__LINE__\nHERE\n\n__LINE__>', '<4 5 7>'],
  ['#line 70 "a/b.dtsi"', '__FILE__, __FILE_NAME__, <__LINE__>', '"a/b.dtsi", "b.dtsi", <70>'],
  ['#define TWICE(x) x x', '<__COUNTER__ TWICE(__COUNTER__) __COUNTER__ __INCLUDE_LEVEL__>', '<0 1 1 2 0>'],
  [
    '#if defined __TIMESTAMP__ && __LINE__ == 2\n#undef __DATE__\n#define __DATE__ 6\n#endif',
    '<__DATE__>',
    '<6>',
  ],
  [
    '#define gpio no\n#if defined(__has_include) && __has_include(<dt-bindings/gpio/gpio.h>) && !__has_include("none.h")\n#define V 7\n#endif',
    '<V>',
    '<7>',
  ],
  [
    '#define HAS(x) __has_include(x)\n#define NAME "dt-bindings/pwm/pwm.h"\n#if HAS(NAME) && !HAS(<no/such.h>)\n#define V 8\n#endif',
    '<V>',
    '<8>',
  ],
  ['#if 0\n“Prose” – skipped\n#endif', '"“a” – b\u00a0" /* “ */', '"\\xe2\\x80\\x9ca” – b\\xc2\\xa0"'],
];

/** Source, and the same tree written plainly. */
export const TREES = [
  ['/ { a = <1>; b; n { }; }; / { a = <2>; c; n { x; }; m { }; };', '/ { a = <2>; b; c; n { x; }; m { }; };'],
  ['/ { l: n@1 { }; }; &l { a; }; k: &{/n@1} { b; }; &k { c; };', '/ { n@1 { a; b; c; }; };'],
  ['/ { a; b; }; / { /delete-property/ a; /delete-property/ none; };', '/ { b; };'],
  ['/ { a; /delete-property/ a; /delete-property/ b; c; }; / { b; };', '/ { a; b; c; };'],
  ['/ { l: n { a; s { }; }; m { }; }; /delete-node/ &l; / { n { b; }; };', '/ { n { b; }; m { }; };'],
  ['/ { n { s { a; }; }; }; / { /delete-node/ n; n { s { b; }; }; };', '/ { n { s { b; }; }; };'],
  ['/ { l: a { }; }; / { l: b { }; }; /delete-node/ &l; &l { x; };', '/ { b { x; }; };'],
  ['/ { l: n { a; a; }; }; /delete-node/ &l;', '/ { };'],
  [
    '/ { r = <&c &a &c>; a: a { }; b { phandle = <1>; }; c: c { }; };',
    '/ { r = <2 3 2>; a { phandle = <3>; }; b { phandle = <1>; }; c { phandle = <2>; }; };',
  ],
  ['/ { l: n { phandle = <&l>; x; }; };', '/ { n { phandle = <1>; x; }; };'],
  ['/ { p = &l, <&l>, &{/n}; l: n { }; };', '/ { p = "/n", <1>, "/n"; n { phandle = <1>; }; };'],
  [
    '/ { p = &a; /omit-if-no-ref/ a: a { }; /omit-if-no-ref/ b: b { }; c: c { }; }; /omit-if-no-ref/ &c;',
    '/ { p = "/a"; a { }; };',
  ],
  ['/ { n@1 { name = "n"; \\#if; }; };', '/ { n@1 { \\#if; }; };'],
  [
    '#define AT 2d\n#define NODE(x) x##_l: x@AT\n/ { NODE(chip) { }; }; &chip_l { a; };',
    '/ { chip@2d { a; }; };',
  ],
];
