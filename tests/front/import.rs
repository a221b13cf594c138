//! GreatSPN projects and PNML.

use crate::{assert_marked, scratch};

fn gspn(name: &str, nodes: &str, edges: &str) -> String {
    format!("<gspn name=\"{name}\">\n<nodes>\n{nodes}\n</nodes>\n<edges>\n{edges}\n</edges>\n</gspn>\n")
}

fn project(pages: &str) -> String {
    format!("<?xml version=\"1.0\"?>\n<project name=\"p\" version=\"121\">\n{pages}<measures name=\"m\"/></project>")
}

/// One transition, with these attributes, that takes two of seven tokens.
fn taking(attributes: &str) -> String {
    let nodes = format!(
        r#"<transition name="t" {attributes}/><place name="p" marking="2 * K + 3 / 2"/><place name="q"/>
        <constant name="K" consttype="INTEGER" value="7 / 2"/><constant name="mu" consttype="REAL" value="1 / 2"/>
        <text-box name="note">words</text-box>"#
    );
    project(&gspn(
        "net",
        &nodes,
        r#"<arc head="t" tail="p" kind="INPUT" mult="2"/><arc head="q" tail="t" kind="OUTPUT"/>"#,
    ))
}

#[test]
fn greatspn_servers_and_expressions() {
    let cases = [
        (r#"delay="mu""#, 1.5),
        (r#"delay="mu" nservers="Infinite""#, 1.5),
        (r#"delay="mu" nservers="K - 1""#, 1.0),
        (r#"nservers="1""#, 1.0),
        (r##"delay="#p / 2 + Min[#q, 1]" nservers="1""##, 3.5),
        (r##"delay="If[#p &gt; 6 &amp;&amp; !(#q == 1), Mod[#p, 4], 9]" nservers="1""##, 3.0),
        (r##"delay="when #p &lt; 3 : 1; when #p == 7 : Pow[2, 3]; ever 2;" nservers="1""##, 8.0),
        (r##"guard="#q &gt; 0""##, 0.0),
        (r##"delay="2 * #p""##, 14.0),
        (r##"delay="1 / #q" guard="#q &gt; 0""##, 0.0),
        (r##"delay="If[#q &gt; 0, 1 / #q, 5]""##, 5.0),
        (r##"guard="#p / 2.0 &gt; 3.2 &amp;&amp; #p / 2 == 3" nservers="1""##, 1.0),
    ];
    for (attributes, rate) in cases {
        let folder = scratch(&[("net.PNPRO", &taking(&format!("type=\"EXP\" {attributes}")))]);
        folder.answers("net.PNPRO", &[("R{t}=? [ I=0 ]", rate)]);
    }
}

#[test]
fn greatspn_templates_priorities_and_arcs() {
    let nodes = r#"<template name="N" type="INTEGER"/><place name="s" marking="N"/><place name="a"/><place name="b"/>
        <transition name="low" type="IMM" weight="9"/><transition name="high" type="IMM" priority="2"/>"#;
    let edges = r##"<arc head="high" tail="s" kind="INPUT"/><arc head="b" tail="high" kind="OUTPUT"/>
        <arc head="high" tail="b" kind="INHIBITOR" mult="2"/><arc head="low" tail="s" type="INPUT"/>
        <arc head="a" tail="low" type="OUTPUT" mult="#b + 1"/>"##;
    let folder = scratch(&[("net.pnpro", &project(&gspn("net", nodes, edges))), ("net.csrl", "R{a}=? [ S ]")]);
    folder.refuses(&["net.csrl"], "missing-value", "`N`");
    folder.gives(&["net.csrl", "--const", "N=5"], &[9.0]);
}

#[test]
fn one_of_several_nets_is_picked_by_name() {
    let page = |name, tokens| gspn(name, &format!("<place name=\"p\" marking=\"{tokens}\"/>"), "");
    let folder = scratch(&[("both.PNPRO", &project(&(page("First", 1) + &page("The second", 2))))]);
    folder.save("a.csrl", "//@ net both.PNPRO\nR{p}=? [ S ]");
    folder.refuses(&["a.csrl"], "net-not-found", "\"First\", \"The second\"");
    folder.refuses(&["a.csrl", "--const", "net=Third"], "net-not-found", "Third");
    folder.gives(&["a.csrl", "--const", "net=First"], &[1.0]);
    folder.save("a.csrl", "//@ net both.PNPRO\n//@ const net = \"The second\"\nR{p}=? [ S ]");
    folder.gives(&["a.csrl"], &[2.0]);
}

#[test]
fn what_greatspn_has_and_we_lack_is_refused_in_place() {
    let node = |node: &str| project(&gspn("net", node, ""));
    let cases = [
        ("unsupported", taking(r#"type="«GEN»" delay="Uniform[1, 2]""#)),
        ("unsupported", taking(r#"type="«CONT»""#)),
        ("unsupported", taking(r#"type="EXP" delay="«Factorial[3]»""#)),
        ("unsupported", node(r#"<place name="p" domain="«C»"/>"#)),
        ("unsupported", node(r#"<place name="p" type="«CONTINUOUS»"/>"#)),
        ("unsupported", node(r#"<color-class name="«C»" definition="c{1..2}"/>"#)),
        ("unknown-name", taking(r#"type="EXP" delay="«nu»""#)),
        ("syntax", taking(r#"type="EXP" delay="«1; u : : : 2»""#)),
        ("bad-number", node(r#"<place name="p" marking="«0.5»"/>"#)),
        ("duplicate-name", node(r#"<place name="p"/><place name="«p»"/>"#)),
        ("syntax", node(r#"<place name=«p»/>"#)),
    ];
    assert_marked("net.pnpro", cases);
}

fn pnml(content: &str) -> String {
    format!("<pnml>\n<net id=\"n\" type=\"P/T net\">\n{content}\n</net>\n</pnml>")
}

#[test]
fn standard_pnml_with_pages_and_references() {
    let net = r#"<pnml xmlns="http://www.pnml.org/version-2009/grammar/pnml">
      <net id="n" type="http://www.pnml.org/version-2009/grammar/ptnet"><page id="one">
        <place id="id-1"><name><text>in stock</text></name><initialMarking><text> 4 </text></initialMarking></place>
        <place id="id-2"><name><text>in stock</text></name></place>
        <page id="two"><referencePlace id="r1" ref="id-1"/><referencePlace id="r2" ref="r1"/><transition id="2go"/>
          <arc id="a" source="r2" target="2go"><inscription><text>2</text></inscription></arc>
          <arc id="b" source="2go" target="id-2"/></page></page></net></pnml>"#;
    let cases = [("R{time}=? [ F in_stock = 0 ]", 2.0), ("R{in_stock_2}=? [ S ]", 2.0), ("EF enabled(_2go)", 1.0)];
    scratch(&[("net.pnml", net)]).answers("net.pnml", &cases);
}

#[test]
fn pipe_rates_weights_inhibitors_and_capacities() {
    // An M/M/∞ queue with room for 2 and a load of 2. A job that leaves sets a flag with probability 1/4.
    let net = pnml(
        r#"<token id="Default"/><definition id="arrival" name="arrival" expression="4" defType="real"/>
        <place id="queue"><capacity><value>2</value></capacity><initialMarking><value>Default,0</value></initialMarking></place>
        <place id="done"><capacity><value>0</value></capacity><initialMarking><value/></initialMarking></place>
        <place id="flag"/>
        <transition id="come"><rate><value>9</value></rate><timed><value>true</value></timed>
          <toolspecific tool="PIPE" version="2.5" rateDefinition="arrival"/></transition>
        <transition id="go"><rate><value>2.0 + 0 * #(flag, Default)</value></rate><timed><value>true</value></timed>
          <infiniteServer><value>true</value></infiniteServer></transition>
        <transition id="set"><rate><value>1</value></rate><timed><value>false</value></timed></transition>
        <transition id="pass"><rate><value>3</value></rate><timed><value>false</value></timed><priority><value>1</value></priority></transition>
        <arc source="come" target="queue"><type value="normal"/><inscription><value>Default,min(1, 2),Red,0</value></inscription></arc>
        <arc source="queue" target="go"/><arc source="go" target="done"/><arc source="done" target="set"/>
        <arc source="done" target="pass"/><arc source="set" target="flag"/>
        <arc source="flag" target="set"><type value="inhibitor"/></arc>"#,
    );
    let cases =
        [("S=? [ queue = 2 ]", 0.4), ("R{come}=? [ S ]", 2.4), ("R{go}=? [ F flag = 1 ]", 4.0), ("AG flag <= 1", 1.0)];
    scratch(&[("net.xml", &net)]).answers("net.xml", &cases);
}

#[test]
fn what_pnml_can_hold_and_we_lack_is_refused_in_place() {
    let cases = [
        ("unsupported", pnml(r#"<place id="p"><«hlinitialMarking»/></place>"#)),
        ("unsupported", pnml(r#"<transition id="t"><«delay»/></transition>"#)),
        (
            "unsupported",
            pnml(r#"<transition id="t"><«toolspecific» tool="x"><distribution/></toolspecific></transition>"#),
        ),
        (
            "unsupported",
            pnml(r#"<place id="p"><initialMarking><value>«Red,1,Blue,1»</value></initialMarking></place>"#),
        ),
        (
            "unsupported",
            pnml(r#"<place id="p"/><transition id="t"/><arc source="p" target="t"><type value="«transfer»"/></arc>"#),
        ),
        ("unsupported", pnml("").replace("P/T net", "«http://www.pnml.org/version-2009/grammar/symmetricnet»")),
        ("unknown-name", pnml(r#"<place id="p"/><place id="q"/><«arc» source="p" target="q"/>"#)),
        ("syntax", pnml(r#"<transition id="t"><rate><value>«0,5»</value></rate></transition>"#)),
        ("syntax", "<«html»/>".to_owned()),
    ];
    assert_marked("net.pnml", cases);
}

#[test]
fn data_in_a_form_that_is_not_read_is_refused() {
    let cases = [r#"<place id="p" initialMarking="«4»"/>"#, r#"<transition id="t" rate="«5»"/>"#];
    assert_marked("net.pnml", cases.map(|node| ("unsupported", pnml(node))));
    let nested = pnml(r#"<place id="p"><initialMarking><token><value>4</value></token></initialMarking></place>"#);
    scratch(&[("net.pnml", &nested)]).refuses(&["net.pnml", "-f", "true"], "unsupported", "`initialMarking`");
}

#[test]
fn an_unknown_label_is_told_from_an_unknown_form_of_a_known_one() {
    for (label, message) in [
        ("<age><text>4</text></age>", "the label `age` cannot be imported"),
        ("<capacity><limit>4</limit></capacity>", "this form of the label `capacity` cannot be imported"),
    ] {
        let folder = scratch(&[("net.pnml", &pnml(&format!("<place id=\"p\">{label}</place>")))]);
        folder.refuses(&["net.pnml", "-f", "true"], "unsupported", message);
    }
}

#[test]
fn a_converted_net_wins_over_its_source() {
    let folder = scratch(&[("n.PNPRO", &taking(r#"type="EXP""#)), ("n.csrl", "R{p}=? [ I=0 ]")]);
    folder.print(&["convert", "n.PNPRO", "--to", "andl", "-o", "n.andl"]);
    folder.gives(&["n.csrl"], &[7.0]);
}
