//! `fmt` and `convert`.

use super::*;

#[test]
fn fmt_keeps_encoding_and_line_ends_and_skips_broken_files() {
    let (folder, broken) = (Folder::new(MACHINE), "spn [b] { places:   a = ; }");
    folder.write("a.csrl", b"// Gr\xf6\xdfe\r\nP=?[F   broken=1]\r\n");
    folder.write("broken.andl", broken);
    let checked = folder.run("fmt --check a.csrl", &[]);
    assert!(checked.code == 1 && checked.out.contains("+P=? [ F broken = 1 ]"), "{}", checked.out);
    folder.run("fmt broken.andl a.csrl", &[]).fails(1, "cannot format broken.andl");
    assert_eq!(folder.read("broken.andl"), broken);
    assert_eq!(fs::read(folder.path("a.csrl")).unwrap(), b"// Gr\xf6\xdfe\r\nP=? [ F broken = 1 ]\r\n");
    assert_eq!(folder.run("fmt --check a.csrl", &[]).code, 0);
}

#[test]
fn a_parameter_survives_the_way_through_pnml() {
    let folder = Folder::new(&QUEUE.replace("int N = 3", "int N"));
    assert_eq!(folder.run("convert net.andl --to pnml -o there.pnml", &[]).code, 0);
    folder.write("net.andl", folder.run("convert there.pnml --to andl", &[]).out);
    assert_encloses(&folder.result("--const N=2", "S=? [ waiting = 0 ]"), 4.0 / 7.0, 1e-6);
    assert!(folder.run("convert net.andl --to dot", &[]).out.contains("digraph"));
    folder.run("convert net.andl --to prism", &[]).fails(1, "needs a value for `N`");
}

#[test]
fn prism_gets_bounds_and_properties() {
    // Only the rate keeps the place at 7.
    let folder = Folder::new("spn [n] { places: n = 0; transitions: grow : : [n + 1] : 7 - n; }");
    let ran = folder.run("convert net.andl --to prism --properties net.props", &["P=? [ F<=2 n = 7 ]"]);
    assert!(ran.out.contains("[0..7]"), "{}{}", ran.out, ran.err);
    assert!(folder.read("net.props").starts_with("P=?"));
}

#[test]
fn a_failed_conversion_leaves_the_old_file() {
    let folder = Folder::new(&QUEUE.replace(": load;", ": laod;"));
    folder.write("old.dot", "old");
    folder.run("convert net.andl --to dot -o old.dot", &[]).fails(1, "laod");
    assert_eq!(folder.read("old.dot"), "old");
}
