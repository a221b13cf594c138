//! Files as people save them.

use std::fs;

use crate::{MACHINE, scratch};

type Encode = fn(&str) -> Vec<u8>;

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

const WAYS: [(&str, Encode); 7] = [
    ("UTF-8 with a mark", |text| format!("\u{FEFF}{text}").into()),
    ("UTF-16 little endian", |text| utf16(&format!("\u{FEFF}{}", text.replace('\n', "\r\n")), u16::to_le_bytes)),
    ("UTF-16 big endian", |text| utf16(&format!("\u{FEFF}{text}"), u16::to_be_bytes)),
    ("UTF-16 without a mark", |text| utf16(text, u16::to_le_bytes)),
    ("Windows-1252", |text| text.chars().map(|c| if c == '€' { 0x80 } else { c as u8 }).collect()),
    ("CR LF", |text| text.replace('\n', "\r\n").into()),
    ("CR", |text| text.replace('\n', "\r").into()),
];

fn net() -> String {
    format!("// 5 € je Störung\n{}", MACHINE.replace("down", "gestört"))
}

#[test]
fn every_encoding_gives_the_same_value_and_line() {
    for (way, encode) in WAYS {
        let folder = scratch(&[]);
        folder.save("net.andl", encode(&net()));
        folder.save("net.csrl", encode("// Größe\n\nS=? [ gestört = 1 ]\n"));
        folder.gives(&["net.csrl"], &[0.2]);
        assert_eq!(folder.check(&["net.csrl"])["results"][0]["line"], 3, "{way}");
    }
}

#[test]
fn formatting_and_fixing_keep_the_encoding_and_the_line_ends() {
    for (way, encode) in WAYS {
        for (command, old, new) in [(&["fmt"][..], "up = 1;", "up=1 ;"), (&["lint", "--fix"], "0.5;", "0,5;")] {
            let folder = scratch(&[]);
            folder.save("net.andl", encode(&net().replace(old, new)));
            folder.run(&[command, &["net.andl"]].concat());
            assert_eq!(fs::read(folder.at("net.andl")).unwrap(), encode(&net()), "{way}, {command:?}");
            assert_eq!(fs::read_dir(folder.at("")).unwrap().count(), 1);
        }
    }
}

#[test]
fn signs_and_spaces_from_a_paper() {
    let pasted =
        MACHINE.replace(" = ", "\u{A0}=\u{202F}").replace("up - 1", "up \u{2212} 1").replace("down - 1", "down – 1");
    scratch(&[("net.andl", &pasted.replace("0.5", "5e\u{2212}1"))])
        .answers("net.andl", &[("“up”: S=? [ up ≥ 1 ]", 0.8)]);
}

#[test]
fn what_is_not_text_is_refused_with_the_cause() {
    let folder = scratch(&[]);
    let cases: [(&[u8], _); 3] = [
        (b"PK\x03\x04\0\0\0\0\x08\0\0\0", "not a text file"),
        (b"\xFF\xFE\0\0s\0\0\0", "UTF-32"),
        (b"\xEF\xBB\xBFspn \xE4", "UTF-8"),
    ];
    for (bytes, cause) in cases {
        folder.save("net.andl", bytes);
        let output = folder.run(&["info", "net.andl"]);
        assert!(!output.succeeded && output.err.contains(cause), "{}", output.err);
    }
}

#[cfg(unix)]
#[test]
fn rewriting_keeps_links_and_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = scratch(&[("real.andl", &MACHINE.replace(" = ", "="))]);
    fs::set_permissions(folder.at("real.andl"), fs::Permissions::from_mode(0o640)).unwrap();
    symlink("real.andl", folder.at("link.andl")).unwrap();
    folder.print(&["fmt", "link.andl"]);
    assert!(folder.at("link.andl").is_symlink());
    assert_eq!(folder.text("real.andl"), MACHINE);
    assert_eq!(fs::metadata(folder.at("real.andl")).unwrap().permissions().mode() & 0o777, 0o640);
}
