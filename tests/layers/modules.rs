//! Reads a crate's modules: what each declares and imports, and every path that it spells outside `#[cfg(test)]`.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::TokenStream;
use syn::ext::IdentExt;
use syn::punctuated::Punctuated;
use syn::visit::{self, Visit};
use syn::{Attribute, Ident, Item, Meta, Token, UseTree, Visibility};

use crate::tokens;

/// The text of each file, by its path below `src/`.
pub type Sources = BTreeMap<String, String>;
pub type Segments = Vec<String>;

#[derive(Default)]
pub struct Module {
    pub file: String,
    pub items: BTreeSet<String>,
    /// The words in macro calls that stand for items, and so may be declared by them.
    pub generated: BTreeSet<String>,
    /// Those inside functions too.
    pub imports: Vec<Import>,
    /// Outside imports. The last segment of a macro's path ends in `!`, as does its name among the items.
    pub paths: BTreeSet<Segments>,
}

pub struct Import {
    /// `None` for a glob.
    pub name: Option<String>,
    pub path: Segments,
    pub is_public: bool,
}

#[derive(Default)]
pub struct Crate {
    pub modules: BTreeMap<Segments, Module>,
    /// The names from `extern crate self as`.
    pub aliases: BTreeSet<String>,
    /// Each `#[path]` and `include!`. They put code where its file's place does not say, so no rule could judge it.
    pub splices: BTreeSet<String>,
}

impl Crate {
    pub fn read(sources: &Sources) -> Self {
        let mut reader = Reader { sources, found: Self::default(), at: Vec::new(), is_test: false, locals: Vec::new() };
        reader.file("lib.rs".to_owned());
        reader.found
    }
}

struct Reader<'a> {
    sources: &'a Sources,
    found: Crate,
    at: Segments,
    /// Set by an attribute, until the node that bears it ends.
    is_test: bool,
    /// The variables in scope, which hide items.
    locals: Vec<String>,
}

fn name(ident: &Ident) -> String {
    ident.unraw().to_string()
}

/// The arguments of `cfg`, `cfg_attr` or `all`.
fn arguments(meta: &Meta, of: &str) -> Vec<Meta> {
    let list = meta.require_list().ok().filter(|list| list.path.is_ident(of));
    let parsed = list.and_then(|list| list.parse_args_with(Punctuated::<Meta, Token![,]>::parse_terminated).ok());
    parsed.into_iter().flatten().collect()
}

fn needs_test(condition: &Meta) -> bool {
    condition.path().is_ident("test") || arguments(condition, "all").iter().any(needs_test)
}

fn sets_path(meta: &Meta) -> bool {
    meta.path().is_ident("path") || arguments(meta, "cfg_attr").iter().skip(1).any(sets_path)
}

fn declared_name(item: &Item) -> Option<String> {
    Some(match item {
        Item::Const(item) => name(&item.ident),
        Item::Enum(item) => name(&item.ident),
        Item::Fn(item) => name(&item.sig.ident),
        Item::Macro(item) => name(item.ident.as_ref()?) + "!",
        Item::Static(item) => name(&item.ident),
        Item::Struct(item) => name(&item.ident),
        Item::Trait(item) => name(&item.ident),
        Item::Type(item) => name(&item.ident),
        Item::Union(item) => name(&item.ident),
        _ => return None,
    })
}

impl Reader<'_> {
    fn module(&mut self) -> &mut Module {
        self.found.modules.entry(self.at.clone()).or_default()
    }

    fn file(&mut self, file: String) {
        let tree = syn::parse_file(&self.sources[&file]).unwrap_or_else(|error| panic!("{file}: {error}"));
        self.module().file = file;
        self.visit_file(&tree);
    }

    /// For a node that can bear an attribute, and whose variables end with it.
    fn scoped(&mut self, visit: impl FnOnce(&mut Self)) {
        let (before, count) = (self.is_test, self.locals.len());
        visit(self);
        self.is_test = before;
        self.locals.truncate(count);
    }

    fn splice(&mut self, spelling: &str) {
        let fault = format!("{} has {spelling}", self.module().file);
        self.found.splices.insert(fault);
    }

    fn path(&mut self, path: Segments) {
        if self.is_test || matches!(&path[..], [only] if self.locals.contains(only)) {
            return;
        }
        if path.last().is_some_and(|last| last == "include!") {
            self.splice("include!");
        }
        self.module().paths.insert(path);
    }

    fn import(&mut self, tree: &UseTree, mut path: Segments, is_public: bool) {
        let (last, alias) = match tree {
            UseTree::Path(step) => {
                path.push(name(&step.ident));
                return self.import(&step.tree, path, is_public);
            }
            UseTree::Group(all) => return all.items.iter().for_each(|tree| self.import(tree, path.clone(), is_public)),
            UseTree::Glob(_) => return self.module().imports.push(Import { name: None, path, is_public }),
            UseTree::Name(leaf) => (name(&leaf.ident), None),
            UseTree::Rename(leaf) => (name(&leaf.ident), Some(name(&leaf.rename))),
        };
        if last != "self" || path.is_empty() {
            path.push(last);
        }
        if matches!(&path[..], [library, last] if last == "include" && (library == "std" || library == "core")) {
            self.splice("include!");
        }
        let name = alias.or_else(|| path.last().cloned());
        self.module().imports.push(Import { name, path, is_public });
    }

    /// The arguments of a macro or an attribute, whose grammar is not known.
    fn tokens(&mut self, stream: &TokenStream, in_strings: bool) {
        let found = tokens::scan(stream.clone(), in_strings);
        found.items.iter().for_each(|item| self.visit_item(item));
        found.paths.into_iter().for_each(|path| self.path(path));
    }
}

/// Visits nodes that can bear an attribute.
macro_rules! attributed {
    ($($method:ident($node:ident)),*) => {
        $(fn $method(&mut self, node: &syn::$node) {
            let before = self.is_test;
            visit::$method(self, node);
            self.is_test = before;
        })*
    };
}

impl Visit<'_> for Reader<'_> {
    attributed!(visit_trait_item(TraitItem), visit_foreign_item(ForeignItem), visit_stmt(Stmt), visit_pat(Pat));
    attributed!(visit_field(Field), visit_field_value(FieldValue), visit_field_pat(FieldPat), visit_variant(Variant));
    attributed!(visit_fn_arg(FnArg), visit_generic_param(GenericParam));

    fn visit_attribute(&mut self, attribute: &Attribute) {
        self.is_test |= arguments(&attribute.meta, "cfg").iter().any(needs_test);
        self.visit_path(attribute.path());
        match &attribute.meta {
            Meta::List(list) => self.tokens(&list.tokens, true),
            Meta::NameValue(pair) => self.visit_expr(&pair.value),
            Meta::Path(_) => {}
        }
    }

    fn visit_item(&mut self, item: &Item) {
        let (before, locals) = (self.is_test, std::mem::take(&mut self.locals));
        visit::visit_item(self, item);
        if !self.is_test {
            self.module().items.extend(declared_name(item));
        }
        if let Item::Macro(call @ syn::ItemMacro { ident: None, .. }) = item {
            self.module().generated.extend(tokens::scan(call.mac.tokens.clone(), false).paths.into_iter().flatten());
        }
        (self.is_test, self.locals) = (before, locals);
    }

    fn visit_impl_item(&mut self, item: &syn::ImplItem) {
        self.scoped(|reader| visit::visit_impl_item(reader, item));
    }

    fn visit_expr(&mut self, expr: &syn::Expr) {
        match expr {
            // Their variables live on in the rest of the condition and in the block.
            syn::Expr::Let(_) | syn::Expr::Binary(_) => visit::visit_expr(self, expr),
            _ => self.scoped(|reader| visit::visit_expr(reader, expr)),
        }
    }

    fn visit_arm(&mut self, arm: &syn::Arm) {
        self.scoped(|reader| visit::visit_arm(reader, arm));
    }

    fn visit_local(&mut self, local: &syn::Local) {
        local.attrs.iter().for_each(|attribute| self.visit_attribute(attribute));
        local.init.iter().for_each(|init| self.visit_local_init(init));
        self.visit_pat(&local.pat);
    }

    fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
        match name(&pattern.ident) {
            constant if constant.starts_with(char::is_uppercase) => self.path(vec![constant]),
            variable => self.locals.push(variable),
        }
        visit::visit_pat_ident(self, pattern);
    }

    fn visit_item_mod(&mut self, item: &syn::ItemMod) {
        item.attrs.iter().for_each(|attribute| self.visit_attribute(attribute));
        if self.is_test {
            return;
        }
        if item.attrs.iter().any(|attribute| sets_path(&attribute.meta)) {
            return self.splice("#[path]");
        }
        let own = self.module().file.clone();
        self.at.push(name(&item.ident));
        if let Some((_, items)) = &item.content {
            self.module().file = own;
            items.iter().for_each(|item| self.visit_item(item));
        } else {
            let files = [".rs", "/mod.rs"].map(|end| self.at.join("/") + end);
            let file = files.into_iter().find(|file| self.sources.contains_key(file));
            self.file(file.unwrap_or_else(|| panic!("{own} declares `{}`, which has no file", item.ident)));
        }
        self.at.pop();
    }

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        item.attrs.iter().for_each(|attribute| self.visit_attribute(attribute));
        if !self.is_test {
            self.import(&item.tree, Vec::new(), !matches!(item.vis, Visibility::Inherited));
        }
    }

    fn visit_item_extern_crate(&mut self, item: &syn::ItemExternCrate) {
        self.found.aliases.extend(item.rename.iter().filter(|_| item.ident == "self").map(|(_, alias)| name(alias)));
    }

    /// `pub(in path)` says who may look, and uses nothing.
    fn visit_visibility(&mut self, _: &Visibility) {}

    fn visit_path(&mut self, path: &syn::Path) {
        self.path(path.segments.iter().map(|segment| name(&segment.ident)).collect());
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        let mut path: Segments = call.path.segments.iter().map(|segment| name(&segment.ident)).collect();
        path.last_mut().expect("a path has a segment").push('!');
        self.path(path);
        self.tokens(&call.tokens, false);
    }
}
