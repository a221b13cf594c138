//! Results that outlive the server.

use std::fs;
use std::path::PathBuf;

use serde_json::{Value, json};

use crate::client::Client;
use crate::{BY_ONE, MACHINE};

fn files(client: &Client) -> Vec<PathBuf> {
    let entries = fs::read_dir(client.folder.path().join(".cache/petrilens/results")).into_iter().flatten();
    entries.map(|entry| entry.unwrap().path()).collect()
}

/// Another server with the same cache, which runs nothing by itself.
fn another(first: &Client, net: &str, more: Value) -> Client {
    let mut client = Client::in_folder(first.folder.clone(), json!({"initializationOptions": {"autoRun": false}}));
    client.tell("workspace/didChangeConfiguration", json!({"settings": more}));
    client.open("m.andl", net);
    client.open("p.csrl", BY_ONE);
    client
}

#[test]
fn a_result_is_kept_by_its_meaning_and_dropped_if_damaged() {
    let mut first = Client::with(json!({"autoRun": false}), MACHINE, BY_ONE);
    first.click("p.csrl", 0);
    first.await_titles("p.csrl", &["0.393469"]);
    first.ask("shutdown", Value::Null);
    let title = |net: &str, settings| another(&first, net, settings).titles("p.csrl").remove(0);
    assert_eq!(title(&MACHINE.replace("fail_rate", "wear").replace("0.5", "1 / 2"), json!({})), "0.393469");
    assert_eq!(title(&MACHINE.replace("0.5", "0.7"), json!({})), "▶ run");
    assert_eq!(title(MACHINE, json!({"precision": 1e-9})), "▶ run");
    assert_eq!(title(MACHINE, json!({"cacheSize": 0})), "▶ run");

    let [file] = &files(&first)[..] else { panic!("{:?}", files(&first)) };
    let sound = fs::read(file).unwrap();
    let mut flipped = sound.clone();
    flipped[sound.len() / 2] ^= 1;
    for damaged in [&flipped[..], &sound[..sound.len() - 1], &[]] {
        fs::write(file, damaged).unwrap();
        let mut client = another(&first, MACHINE, json!({}));
        assert_eq!(client.titles("p.csrl"), ["▶ run"]);
        assert!(!file.exists() && client.all_of("window/showMessage").is_empty());
    }
}

#[test]
fn two_servers_keep_the_cache_within_its_size() {
    let settings = json!({"initializationOptions": {"cacheSize": "40K"}});
    let first = Client::starting(settings.clone());
    let mut both = [Client::in_folder(first.folder.clone(), settings), first];
    for (client, from) in both.iter_mut().zip([1, 11]) {
        client.open("m.andl", MACHINE);
        client.open(
            "p.csrl",
            &(from..from + 20).map(|time| format!("P=? [ F[0,{time}] broken = 1 ]\n")).collect::<String>(),
        );
    }
    for client in &mut both {
        client.await_titles("p.csrl", &["0."; 20]);
        client.ask("shutdown", Value::Null);
    }
    let sizes: Vec<_> = files(&both[0]).iter().map(|file| file.metadata().unwrap().len()).collect();
    assert!(sizes.len() > 1 && sizes.iter().sum::<u64>() <= 40 << 10, "{sizes:?}");
}
