//! What a Markdown page tells its reader to do.

#[derive(Debug, PartialEq)]
pub enum Step {
    /// A block after a paragraph that starts with "Save this", under the first name in backticks there.
    Save { name: String, text: String },
    /// A shell block, with the `text` block that follows it at once.
    Run { commands: Vec<String>, output: Option<String> },
}

/// The lines without comments. One that ends in a backslash is joined to the next.
fn commands(block: &str) -> Vec<String> {
    let joined = block.replace("\\\n", "");
    let lines = joined.lines().map(|line| line.split("  #").next().unwrap_or(line).trim());
    lines.filter(|line| !line.is_empty() && !line.starts_with('#')).map(str::to_owned).collect()
}

/// Fails on a block that does not say its language, as it could hold commands.
pub fn steps(page: &str) -> Result<Vec<Step>, String> {
    let (mut steps, mut lines, mut prose, mut after_shell) = (Vec::new(), page.lines(), String::new(), false);
    while let Some(line) = lines.next() {
        let Some(language) = line.trim_start().strip_prefix("```") else {
            if line.starts_with("    ") && (prose.is_empty() || prose.ends_with("\n\n")) {
                return Err(format!("put this into a fenced block: {}", line.trim()));
            }
            prose += &format!("{line}\n");
            continue;
        };
        let text: String =
            lines.by_ref().take_while(|line| line.trim() != "```").flat_map(|line| [line, "\n"]).collect();
        let paragraph = prose.trim().rsplit("\n\n").next().unwrap_or_default();
        let is_shell = matches!(language, "sh" | "bash" | "shell");
        match (language, steps.last_mut()) {
            ("" | "console", _) => return Err(format!("mark this block as `sh`, `text` or another language: {text}")),
            _ if is_shell => steps.push(Step::Run { commands: commands(&text), output: None }),
            ("text", Some(Step::Run { output, .. })) if after_shell && paragraph.is_empty() => *output = Some(text),
            _ if paragraph.starts_with("Save this") => {
                let name = paragraph.split('`').nth(1).ok_or_else(|| format!("no file is named in: {paragraph}"))?;
                steps.push(Step::Save { name: name.to_owned(), text });
            }
            _ => {}
        }
        (prose, after_shell) = (String::new(), is_shell);
    }
    Ok(steps)
}

/// The scripts that the running text names, in backticks and with their folder.
pub fn scripts(page: &str) -> impl Iterator<Item = &str> {
    let words = page.lines().flat_map(|line| line.split('`')).filter_map(|piece| piece.split(' ').next());
    words
        .filter(|word| word.starts_with(char::is_alphabetic) && word.contains('/'))
        .filter(|word| word.ends_with(".sh") || word.ends_with(".py"))
}
