//! The schemas and rule packs of `rules/` are embedded in the binary.

use std::sync::OnceLock;

use include_dir::{Dir, include_dir};
use rustc_hash::FxHashMap;

use super::scan;
use crate::source::Source;

static RULES: Dir<'static> = include_dir!("$CARGO_MANIFEST_DIR/rules");

/// A layer is a folder of `rules/`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Layer {
    /// This is the first edition of ISO 10303-41.
    Part41,
    Modules,
    /// This is what the modules stand on, which includes a later edition of Part 41 under the same names.
    Support,
    Packs,
    /// A large pack references its parts, which lie in a folder of its name. Their rules count as the pack's own.
    PackParts,
}

const LAYERS: [(Layer, &str); 4] =
    [(Layer::Part41, "part41"), (Layer::Modules, "modules"), (Layer::Support, "support"), (Layer::Packs, "packs")];

/// This names one embedded file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BuiltIn(usize);

struct File {
    layer: Layer,
    stem: &'static str,
    path: String,
    content: &'static [u8],
}

impl BuiltIn {
    /// Returns every file, by layer and then by name.
    pub fn all() -> impl Iterator<Item = Self> {
        (0..files().len()).map(Self)
    }

    pub fn packs() -> impl Iterator<Item = Self> {
        Self::all().filter(|file| file.layer() == Layer::Packs)
    }

    pub fn pack(name: &str) -> Option<Self> {
        Self::packs().find(|pack| pack.stem().eq_ignore_ascii_case(name))
    }

    /// Returns whether this is a pack or a part of one, and so has a meaning only over a governing schema.
    pub fn is_overlay(self) -> bool {
        matches!(self.layer(), Layer::Packs | Layer::PackParts)
    }

    /// Returns the file that [`BuiltIn::path`] shows as `path`.
    pub fn from_path(path: &str) -> Option<Self> {
        Self::all().find(|file| file.path() == path)
    }

    /// Returns the built-in file that a text is a copy of, as the files in a checkout are.
    pub fn with_content(text: &[u8]) -> Option<Self> {
        Self::all().find(|file| file.bytes() == text)
    }

    /// Returns the file that holds the schema `name`, for a built-in file that interfaces it or, with `None`, for a
    /// user.
    pub fn find(name: &str, from: Option<Self>) -> Option<Self> {
        static INDEX: OnceLock<FxHashMap<String, Vec<BuiltIn>>> = OnceLock::new();
        // Building the index takes longer than parsing a whole pack, so a part is first sought by its file's name.
        if from.is_some_and(Self::is_overlay)
            && let Some(part) = Self::all().find(|file| file.is_part_named(name))
        {
            return Some(part);
        }
        let index = INDEX.get_or_init(|| {
            let mut index = FxHashMap::<_, Vec<_>>::default();
            for (name, file) in Self::all().flat_map(Self::names) {
                index.entry(name).or_default().push(file);
            }
            index
        });
        let is_visible = |file: &Self| !file.is_overlay() || from.is_some_and(Self::is_overlay);
        let mut holders = index.get(&name.to_ascii_uppercase())?.iter().copied().filter(is_visible);
        match from.map(Self::layer) {
            Some(Layer::Part41) => holders.find(|file| file.layer() == Layer::Part41),
            Some(Layer::Modules | Layer::Support) => holders.min_by_key(|file| file.layer() == Layer::Part41),
            Some(Layer::Packs | Layer::PackParts) | None => holders.next(),
        }
    }

    /// The part in `packs/shape/units.exp` is named `shape_units`.
    fn is_part_named(self, name: &str) -> bool {
        let pack = || self.path().rsplit('/').nth(1).unwrap_or_default();
        self.layer() == Layer::PackParts
            && name.split_at_checked(pack().len()).is_some_and(|(start, rest)| {
                start.eq_ignore_ascii_case(pack())
                    && rest.strip_prefix('_').is_some_and(|stem| stem.eq_ignore_ascii_case(self.stem()))
            })
    }

    /// Returns the name of each schema that is no pack, in upper case, and its file.
    pub fn schemas() -> impl Iterator<Item = (String, Self)> {
        Self::all().filter(|file| !file.is_overlay()).flat_map(Self::names)
    }

    fn names(self) -> impl Iterator<Item = (String, Self)> {
        scan::names(self.bytes()).into_iter().map(move |name| (name, self))
    }

    pub fn layer(self) -> Layer {
        files()[self.0].layer
    }

    /// Returns the file's name without `.exp`, which for a pack is the pack's name.
    pub fn stem(self) -> &'static str {
        files()[self.0].stem
    }

    /// Returns a path like `<built-in>/part41/action_schema.exp`.
    pub fn path(self) -> &'static str {
        &files()[self.0].path
    }

    pub fn bytes(self) -> &'static [u8] {
        files()[self.0].content
    }

    pub fn source(self) -> Source {
        Source::new(self.path().into(), self.bytes().to_vec())
    }
}

/// Returns the texts of `rules/mappings/`, in the order of their names.
pub fn built_in_mappings() -> impl Iterator<Item = Source> {
    let mut files: Vec<_> = RULES.get_dir("mappings").into_iter().flat_map(Dir::files).collect();
    files.sort_by_key(|file| file.path());
    files.into_iter().filter_map(|file| {
        let name = file.path().file_name()?.to_str().filter(|_| crate::paths::is_mapping(file.path()))?;
        Some(Source::new(format!("<built-in>/mappings/{name}").into(), file.contents().to_vec()))
    })
}

fn files() -> &'static [File] {
    static FILES: OnceLock<Vec<File>> = OnceLock::new();
    FILES.get_or_init(|| {
        let mut files = Vec::new();
        let layers = LAYERS.into_iter().filter_map(|(layer, folder)| Some((layer, RULES.get_dir(folder)?)));
        let parts = RULES.get_dir("packs").into_iter().flat_map(Dir::dirs).map(|parts| (Layer::PackParts, parts));
        for (layer, directory) in layers.chain(parts) {
            let folder = directory.path().display();
            files.extend(directory.files().filter_map(|file| {
                let stem = file.path().file_name()?.to_str()?.strip_suffix(".exp")?;
                Some(File { layer, stem, path: format!("<built-in>/{folder}/{stem}.exp"), content: file.contents() })
            }));
        }
        files.sort_by_key(|file| (file.layer, file.stem));
        files
    })
}
