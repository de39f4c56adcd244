//! Synthetic Nitpick programs of any size. Each finding in them is planted and marked with `//~`,
//! so a fast wrong answer shows.

const HEADER: &str = "\
use \"handle.npk\".*;
struct:Pair = { int32:a; int32:b; };
func:first = $$i int32($$i Pair:p) { pass p.a; };
func:bump = int32($$m int32:v) { v = v + 1; pass 0; };
";

const LOANS: &str = "\
func:f{i} = int32(int32:n) {
    Pair:p = Pair{a: {i}, b: 2};
    int32[4]:xs = [1, 2, 3, 4];
    int32:sum = 0;
    while (n > 0) {
        if (n % 2 == 0) {
            $$m int32:slot = xs[0];
            slot = slot + n;
        } else {
            $$i int32:view = raw first(p);
            sum = sum + view;{fault}
        }
        p.a = p.a + 1;
        sum = sum + raw bump(xs[0]);
        n = n - 1;
    }
    pass sum;
};
";

const ARENA: &str = "\
func:f{i} = int32(int32:n) {
    int64:arena = raw HandleArena.create();
    Handle<int32>:h = raw HandleArena.alloc(arena, 4i64);
    if (n < 0) {
        raw HandleArena.destroy(arena);
        pass 1;
    }
    int64:at = raw HandleArena.deref(h);
    raw HandleArena.destroy(arena);
    if (at == 0i64) { pass 2; }
    pass 0;
};
";

const WILD: &str = "\
func:f{i} = int32(int32:n) {
    wild int8->:buffer = alloc(64);
    int32:k = 0;
    if (n > 3) {
        buffer[0] = 1i8;
        k = n * {i};
    }
    free(buffer);
    pass k;
};
";

const PLAIN: &str = "\
// Mixes its argument a few times.
func:f{i} = int32(int32:n) {
    int32:total = {i};
    int32:k = 0;
    while (k < n) {
        if (k % 3 == 0) {
            total = total + k * 7;
        } else {
            total = total - (k + 1) / 2;
        }
        k = k + 1;
    }
    pass total + raw f{previous}(k);
};
";

/// The program of a shape, or `None` if there is no such shape.
pub fn generate(shape: &str, size: usize) -> Option<String> {
    let repeat = |piece: &dyn Fn(usize) -> String| (0..size).map(piece).collect::<String>();
    let body = match shape {
        // That many functions: loans, arenas, wild memory and plain code.
        "mixed" => repeat(&|i| {
            let fault = if i % 100 == 0 { "\n            p.b = 0; //~ ERROR ARIA-026" } else { "" };
            [LOANS, ARENA, WILD, PLAIN, PLAIN][i % 5]
                .replace("{i}", &i.to_string())
                .replace("{previous}", &i.saturating_sub(1).to_string())
                .replace("{fault}", fault)
        }),
        // One function with that many branches, each taking a loan.
        "long" => [
            "func:f = int32(int32:n) {\n    int32:x = 0;\n",
            &repeat(&|i| {
                let arm = "        $$m int32:r = x;\n        r = r + 1;\n";
                format!("    if (n > {i}) {{\n{arm}    }}\n    x = x + 2;\n")
            }),
            "    $$i int32:last = x;\n    x = 0; //~ ERROR ARIA-026\n    pass last + x;\n};\n",
        ]
        .concat(),
        // One function that holds that many loans at once, and then writes to each host.
        "live" => [
            "func:f = int32() {\n    int32:sum = 0;\n",
            &repeat(&|i| format!("    int32:x{i} = {i};\n")),
            "    {\n",
            &repeat(&|i| format!("        $$i int32:r{i} = x{i};\n        sum = sum + r{i};\n")),
            "        x0 = 1; //~ ERROR ARIA-026\n    }\n",
            &repeat(&|i| format!("    x{i} = sum;\n")),
            "    pass sum;\n};\n",
        ]
        .concat(),
        // An arena that is destroyed through that many wrappers.
        "chain" => [
            "func:w0 = int32(int64:a) { raw HandleArena.destroy(a); pass 0; };\n",
            &repeat(&|i| format!("func:w{} = int32(int64:a) {{ pass raw w{i}(a); }};\n", i + 1)),
            "func:f = int64() {\n    int64:a = raw HandleArena.create();\n",
            "    Handle<int32>:h = raw HandleArena.alloc(a, 4i64);\n",
            &format!("    raw w{size}(a);\n"),
            "    pass raw HandleArena.deref(h); //~ WARNING ARIA-032\n};\n",
        ]
        .concat(),
        _ => return None,
    };
    Some(format!("{HEADER}{body}"))
}
