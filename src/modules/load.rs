//! Reads the named files and then, wave by wave, what they import. Each file is parsed once.

use std::path::{Path, PathBuf};

use indicatif::ProgressBar;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::discover::PBS_EXTENSION;
use super::search::{Search, folder_of};
use super::{BuiltIn, Entry, Import, ImportStyle, Language, Module, ModuleId, Workspace};
use super::{pbs, prelude, sidecar};
use crate::limits;
use crate::syntax::ast::{self, UseNames, UsePath};
use crate::syntax::{self, Parse, Sources};
use crate::text::{ReadError, TextFile, read_file, with_extension};

const BARREL: &str = "mod.barrel";

pub(crate) struct LoadOptions<'a> {
    pub roots: &'a [PathBuf],
    /// The named files are about to get new sidecars, so their old ones do not count.
    pub is_rebuilding: bool,
    pub progress: &'a ProgressBar,
}

pub(crate) fn load(entries: Vec<Entry>, options: &LoadOptions) -> Workspace {
    let mut loader = Loader {
        options,
        modules: Vec::new(),
        queued: Vec::new(),
        known: FxHashMap::default(),
        sidecars: FxHashMap::default(),
    };
    for entry in entries {
        loader.enqueue(entry);
    }
    let named = loader.queued.len();
    let prelude = loader
        .enqueue(Entry { path: prelude::NAME.into(), text: Some(Ok(prelude::SOURCE.into())) });
    loader.read_queued();
    loader.modules[..named].iter_mut().for_each(|module| module.is_named = true);

    // A file's imports are looked up from its own folder if it was named. Those that fail get
    // another try from each named file that leads to it, as they would in that file's build.
    let own_folder =
        |(index, module): (usize, &Module)| (ModuleId::new(index), folder_of(&module.path).into());
    let mut wave: Vec<(ModuleId, PathBuf)> =
        loader.modules[..named].iter().enumerate().map(own_folder).collect();
    let mut visited: FxHashSet<(ModuleId, PathBuf)> = wave.iter().cloned().collect();
    while !wave.is_empty() {
        let mut next = Vec::new();
        for (module, entry) in wave {
            loader.follow_imports(module, &entry);
            let targets = loader.modules[module].imports.iter().filter_map(|import| import.target);
            next.extend(
                targets.map(|it| (it, entry.clone())).filter(|it| visited.insert(it.clone())),
            );
        }
        loader.read_queued();
        wave = next;
    }
    loader.finish(prelude)
}

enum Queued {
    File(Entry),
    Ready(Box<Module>),
}

type SidecarOutcome = Result<Option<ModuleId>, sidecar::Trouble>;

struct Loader<'a> {
    options: &'a LoadOptions<'a>,
    modules: Vec<Module>,
    /// The modules that follow `modules`, once they are read.
    queued: Vec<Queued>,
    known: FxHashMap<PathBuf, ModuleId>,
    sidecars: FxHashMap<PathBuf, SidecarOutcome>,
}

impl Loader<'_> {
    fn push(&mut self, queued: Queued) -> ModuleId {
        self.queued.push(queued);
        ModuleId::new(self.modules.len() + self.queued.len() - 1)
    }

    fn enqueue(&mut self, entry: Entry) -> ModuleId {
        let identity = identity(&entry.path);
        if let Some(&known) = self.known.get(&identity) {
            return known;
        }
        let id = self.push(Queued::File(entry));
        self.known.insert(identity, id);
        id
    }

    fn read_queued(&mut self) {
        let progress = self.options.progress;
        progress.inc_length(self.queued.len() as u64);
        self.modules.par_extend(self.queued.par_drain(..).map(|queued| {
            let module = match queued {
                Queued::File(entry) => read_module(entry),
                Queued::Ready(module) => *module,
            };
            progress.inc(1);
            module
        }));
    }

    fn follow_imports(&mut self, id: ModuleId, entry: &Path) {
        let importer = self.modules[id].path.clone();
        let search = Search { importer: &importer, entry, extra: self.options.roots };
        let is_pbs = matches!(self.modules[id].language, Language::Pbs(_));
        let mut imports = std::mem::take(&mut self.modules[id].imports);
        for import in
            imports.iter_mut().filter(|it| it.target.is_none() && it.sidecar_trouble.is_none())
        {
            if is_pbs {
                import.target =
                    search.pbs(&import.path_text()).map(|folder| self.pbs_folder(&folder));
            } else if let Some(path) = search.nitpick(&import.path) {
                self.link(import, path);
            }
        }
        self.modules[id].imports = imports;
        if is_pbs && self.modules[id].folder.is_none() && importer.with_file_name(BARREL).is_file()
        {
            self.modules[id].folder = Some(self.pbs_folder(&folder_of(&importer).join(".")));
        }
    }

    fn link(&mut self, import: &mut Import, path: PathBuf) {
        let source = path.is_file().then(|| self.enqueue(Entry { path: path.clone(), text: None }));
        let is_named =
            source.and_then(|it| self.modules.get(it.index())).is_some_and(|it| it.is_named);
        let outcome =
            if is_named && self.options.is_rebuilding { Ok(None) } else { self.sidecar(&path) };
        import.target = source.or(outcome.clone().ok().flatten());
        import.sidecar_trouble = outcome.err();
    }

    fn sidecar(&mut self, source: &Path) -> SidecarOutcome {
        let identity = identity(source);
        if let Some(known) = self.sidecars.get(&identity) {
            return known.clone();
        }
        let outcome = sidecar::load(source).map(|loaded| {
            let (text, file) = loaded?;
            let parse = Parse { sources: Sources::new(text), file, problems: Vec::new() };
            let module = new_module(sidecar::path_for(source), Language::Sidecar, parse);
            Some(self.push(Queued::Ready(Box::new(module))))
        });
        self.sidecars.insert(identity, outcome.clone());
        outcome
    }

    fn pbs_folder(&mut self, folder: &Path) -> ModuleId {
        let identity = identity(folder);
        if let Some(&known) = self.known.get(&identity) {
            return known;
        }
        let files = with_extension(folder, PBS_EXTENSION).into_iter().flatten();
        let mut files: Vec<PathBuf> = files.filter(|path| path.is_file()).collect();
        files.sort();
        let members =
            files.into_iter().map(|path| self.enqueue(Entry { path, text: None })).collect();
        let path: PathBuf = folder.join(BARREL).components().collect();
        let text = (!path.is_file()).then(|| Ok(String::new()));
        let mut module = read_module(Entry { path, text });
        if let Language::Pbs(barrel) = module.language {
            module.language = Language::PbsFolder { barrel, members };
        }
        module.imports.clear();
        let id = self.push(Queued::Ready(Box::new(module)));
        self.known.insert(identity, id);
        id
    }

    fn finish(mut self, prelude: ModuleId) -> Workspace {
        for (source, outcome) in &self.sidecars {
            if let (Some(&module), Ok(sidecar)) = (self.known.get(source), outcome) {
                self.modules[module].sidecar = *sidecar;
            }
        }
        for import in self.modules.iter_mut().flat_map(|module| &mut module.imports) {
            if import.target.is_none() && import.built_in == Some(BuiltIn::Handle) {
                import.target = Some(prelude);
            }
        }
        Workspace::new(self.modules, prelude)
    }
}

/// One name for all the spellings of a path, even if only its folder exists.
fn identity(path: &Path) -> PathBuf {
    let by_folder = || Some(folder_of(path).join(".").canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(by_folder).unwrap_or_else(|| path.to_owned())
}

fn read_module(Entry { path, text }: Entry) -> Module {
    let (text, unreadable): (String, Option<ReadError>) =
        match text.unwrap_or_else(|| read_file(&path, limits::FILE_BYTES)) {
            Ok(text) => (text, None),
            Err(error) => (String::new(), Some(error)),
        };
    let text = TextFile::new(path.to_string_lossy(), text);
    let module = if path.extension().is_some_and(|it| it == PBS_EXTENSION) || path.ends_with(BARREL)
    {
        let (file, imports, problems) = pbs::parse(&text.text);
        let parse = Parse { sources: Sources::new(text), file: ast::File::default(), problems };
        Module { imports, ..new_module(path, Language::Pbs(file), parse) }
    } else {
        let parse = syntax::parse(text, &path);
        new_module(path, Language::Nitpick, parse)
    };
    Module { unreadable, ..module }
}

fn new_module(
    path: PathBuf,
    language: Language,
    Parse { sources, file, problems }: Parse,
) -> Module {
    Module {
        path,
        language,
        is_named: false,
        sources,
        imports: file.uses.iter().map(import_of).collect(),
        file,
        problems,
        unreadable: None,
        sidecar: None,
        folder: None,
        first_function: 0,
    }
}

fn import_of(item: &ast::Use) -> Import {
    let stem = match &item.path {
        UsePath::Quoted(path) => Path::new(path).file_stem().and_then(|it| it.to_str()),
        UsePath::Logical(segments) => segments.last().map(|it| it.as_str()),
    };
    let stem = stem.unwrap_or_default();
    let style = match (&item.names, &item.alias) {
        (UseNames::Listed(names), _) => ImportStyle::Listed(names.clone()),
        (_, Some(alias)) => ImportStyle::Module(alias.clone()),
        (UseNames::All, None) => ImportStyle::Wildcard,
        (UseNames::Module, None) => ImportStyle::Module(stem.into()),
    };
    let import = Import::new(item.path.clone(), style, item.span);
    Import { is_pub: item.is_pub, built_in: BuiltIn::with_stem(stem), ..import }
}
